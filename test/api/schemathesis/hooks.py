"""Steers generated requests to things that exist, and keeps them from naming other hosts or folders.

plan.json, in the working folder, comes from schemathesis.slow.ts. The status of each answer goes to answers.txt.
"""

import base64
import gc
import json
import random
from pathlib import Path

import schemathesis
from hypothesis import strategies

PLAN = json.loads(Path("plan.json").read_text())
ANSWERS = open("answers.txt", "w", buffering=1)
JSON = "application/json"
dice = {}

# A tenth of the time would go into collecting garbage.
gc.set_threshold(50_000)

for media_type in {example.get("mediaType", JSON) for example in PLAN["examples"].values()} - {JSON}:
    schemathesis.openapi.media_type(media_type, strategies.binary() | strategies.text().map(str.encode))


def operation_id(case):
    return case.operation.definition.raw["operationId"]


def mixed(generated, example, die):
    """Few requests would pass validation if every field were generated."""
    if not isinstance(generated, dict):
        return generated
    kept = {name: value for name, value in generated.items() if die.random() < 0.6}
    real = {name: PLAN["real"][name] for name in kept if name in PLAN["real"]} | example
    return kept | {name: value for name, value in real.items() if name not in kept or die.random() < 0.6}


def send_body(case, example):
    case.media_type = example["mediaType"]
    case.body = example["json"] if "json" in example else base64.b64decode(example["bytes"])


def steer(case, example, is_first, die):
    has_body = "json" in example or "bytes" in example
    if is_first:
        case.path_parameters, case.query, case.headers = (dict(example[part]) for part in ("path", "query", "headers"))
        if has_body:
            send_body(case, example)
        return
    case.path_parameters = case.path_parameters | {
        name: value for name, value in example["path"].items() if die.random() < 0.85
    }
    case.query = mixed(case.query, example["query"], die)
    case.headers = mixed(dict(case.headers), example["headers"], die)
    if "bytes" in example and die.random() < 0.4:
        send_body(case, example)
    elif die.random() < 0.8:
        case.body = mixed(case.body, example.get("json", {}), die)


@schemathesis.hook
def before_call(context, case, kwargs):
    name = operation_id(case)
    example, is_first = PLAN["examples"][name], name not in dice
    steer(case, example, is_first, dice.setdefault(name, random.Random(f"{PLAN['seed']} {name}")))
    if example["token"]:
        case.headers["Authorization"] = f"Bearer {example['token']}"
    if name in PLAN["pinned"] and isinstance(case.body, bytes):
        case.body = b"{"
    for field, value in PLAN["pinned"].get(name, {}).items():
        for part in (case.path_parameters, case.query, case.body):
            if isinstance(part, dict) and field in part:
                part[field] = value


@schemathesis.hook
def after_call(context, case, response):
    print(operation_id(case), response.status_code, file=ANSWERS)
