"""What a chapter is written with: its parameters, claims, text and figures."""

from pncnb.lazy import exports

__all__, __getattr__, __dir__ = exports(
    {
        "Chapter": "pncnb.report.chapter",
        "Estimate": "pncnb.montecarlo.estimate",
        "compare": "pncnb.report.formulas",
        "snr_needed": "pncnb.report.readings",
        "slope": "pncnb.report.readings",
        "say": "pncnb.report.text",
        "table": "pncnb.report.text",
        "equation": "pncnb.report.text",
        "figure": "pncnb.report.figures",
        "show": "pncnb.report.figures",
    }
)
