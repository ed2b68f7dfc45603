"""Telling someone how a run has ended."""

import os
from datetime import datetime
from pathlib import Path
from typing import Any

import httpx
from prefect import Flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.logging.loggers import flow_run_logger
from prefect.settings import get_current_settings

_TIMEOUT_SECONDS = 10


def announce(flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    """A line for the terminal or the journal of `serve`. A command prints its own results."""
    if flow_run.deployment_id:
        line = f"{datetime.now():%Y-%m-%d %H:%M} {_study(flow_run)}: {state.name}. {_cause(state)}"
        print(line.rstrip(), flush=True)


def alert(flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    """Post the cause and a link to FACTORCAST_WEBHOOK_URL, if that is set."""
    if not (webhook := os.environ.get("FACTORCAST_WEBHOOK_URL")):
        return
    ui = (get_current_settings().ui_url or "").rstrip("/")
    link = f"{ui}/runs/flow-run/{flow_run.id}"
    study, cause = _study(flow_run), _cause(state)
    message = {
        # Chat services show `text`; the other keys are for programs.
        "text": f"factorcast: {study} {(state.name or 'failed').lower()}. {cause} {link}",
        "study": study,
        "state": state.name,
        "cause": cause,
        "link": link,
    }
    try:
        with httpx.Client(
            transport=httpx.HTTPTransport(retries=2), timeout=_TIMEOUT_SECONDS
        ) as client:
            reply = client.post(webhook, json=message)
        problem = "" if reply.is_success else f"status {reply.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        problem = type(error).__name__  # the address is a secret, and messages repeat it
    if problem:
        flow_run_logger(flow_run, flow).critical(
            "The alert was not delivered (%s). Check FACTORCAST_WEBHOOK_URL.", problem
        )


def _study(flow_run: FlowRun) -> str:
    return Path(flow_run.parameters.get("study", "us-gdp")).stem


def _cause(state: State) -> str:
    return (state.message or "").removeprefix("Flow run encountered an exception: ")
