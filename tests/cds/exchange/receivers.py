"""Five LIMSs that follow docs/how-to/lims.md and nothing else. Each holds, by LIMS id, the values of one result."""

import csv
import io
import threading

from cds.client import ApiError, StoreRestoredError, verify_webhook
from cds.errors import ConflictError
from cds.exchange.csv_mapping import CsvMapping
from cds.exchange.watched_folder import WatchedFolder

KEYWORDS = {"benzene": "benzene", "toluene": "toluene"}
MAPPING = {"method": "solvents", "components": KEYWORDS, "non_detects": "empty", "sample_types": ["sample"]}


def table(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


class ItemReceiver:
    def __init__(self, statuses):
        self.statuses, self.by_sample = statuses, {}

    def take(self, item):
        self.by_sample.pop(item.sample_id, None)
        if item.status in self.statuses and item.type == "sample":
            values = {amount.component: amount.reported for amount in item.results if amount.status == "ok"}
            self.by_sample[item.sample_id] = item.lims_id, values

    @property
    def values(self):
        return dict(self.by_sample.values())


class FeedReader(ItemReceiver):
    def __init__(self, client):
        super().__init__(("reportable", "approved"))
        self.client, self.cursor = client, "0"

    def poll(self):
        try:
            for item in self.client.new_results(self.cursor):
                self.take(item)
                self.cursor = item.cursor
        except ApiError as error:
            assert error.status == 410
            self.by_sample, self.cursor = {}, "0"
            self.poll()


class WebhookReceiver(ItemReceiver):
    def __init__(self, dispatcher, messages, secret):
        super().__init__(("approved",))
        self.dispatcher, self.messages, self.secret, self.bodies = dispatcher, messages, secret, {}

    def poll(self):
        self.dispatcher.dispatch(threading.Event())
        while self.messages:
            message = self.messages.pop(0)
            if message["headers"]["webhook-id"] in self.bodies:
                assert self.bodies[message["headers"]["webhook-id"]] == message["body"]
                continue
            self.bodies[message["headers"]["webhook-id"]] = message["body"]
            try:
                self.take(verify_webhook(self.secret, message["headers"], message["body"]))
            except StoreRestoredError:
                self.by_sample = {}


class CsvPageReader:
    statuses = ("reportable", "approved")

    def __init__(self, http, limit):
        self.http, self.limit, self.cursor, self.by_id = http, limit, "0", {}

    def poll(self):
        while True:
            page = self.http.post("exports/csv", json={"mapping": MAPPING, "after": self.cursor, "limit": self.limit})
            if page.status_code == 410:
                self.cursor, self.by_id = "0", {}
                continue
            if page.raise_for_status().headers["CDS-Next"] == self.cursor:
                return
            self.cursor, retracted = page.headers["CDS-Next"], page.headers["CDS-Retracted"].split(",")
            self.by_id = {name: held for name, held in self.by_id.items() if held[0] not in retracted}
            for row in table(page.text):
                values = self.by_id.get(row["id"], ("", {}))[1]
                self.by_id[row["id"]] = (
                    row["result_id"],
                    values | ({row["component"]: row["value"]} if row["value"] else {}),
                )

    @property
    def values(self):
        return {name: values for name, (_, values) in self.by_id.items()}


class FolderReader:
    """An importer that ignores empty cells and file names that it knows, and a person who follows the notices.

    With SENAITE's layout the importer never overwrites a value, and the person comes only after it.
    """

    def __init__(self, store, folder, layout, status):
        mapping = CsvMapping(**MAPPING, layout=layout, status=status)
        self.watched, self.senaite = WatchedFolder(store, mapping, folder), layout == "senaite"
        self.statuses, self.names, self.held = ("approved", status), set(), {}

    def poll(self):
        try:
            paths = list(self.watched.export())
        except ConflictError:  # sending is on hold
            return
        if self.senaite and not any(path.name.startswith("restored") for path in paths):
            paths.sort(key=lambda path: path.parent.name == "attention")
        for path in paths:
            assert path.name not in self.names
            self.names.add(path.name)
            (self.follow if path.parent.name == "attention" else self.load)(path.read_text(encoding="utf-8"))
            path.unlink()

    def load(self, text):
        if self.senaite:
            [row, _] = table(text)
            self.held = {(row[""], key): row[key] for key in KEYWORDS if row.get(key)} | self.held
        else:
            self.held |= {(row["id"], key): row[key] for row in table(text) for key in KEYWORDS if row[key]}

    def follow(self, text):
        for task in table(text):
            if task["action"] == "retract":
                self.held.pop((task["id"], task["component"]), None)
            elif task["action"] == "enter":
                self.held[task["id"], task["component"]] = task["value"]
            elif "was restored" in task["reason"]:
                self.held = {}

    @property
    def values(self):
        return {name: {key: text for (other, key), text in self.held.items() if other == name} for name, _ in self.held}
