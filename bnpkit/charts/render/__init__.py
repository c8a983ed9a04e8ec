"""From a chart's specification to pictures and pages that fit their room."""
