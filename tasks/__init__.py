"""The stages of the pipeline as plain functions, a folder each. A folder uses only earlier ones:

plan, load, know, transform, gates, forecast, evaluate, record, report, publish
"""
