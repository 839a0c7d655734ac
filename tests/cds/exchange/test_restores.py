import json

import pytest

from cds.errors import LostCursorError
from cds.exchange import readers, webhooks
from cds.store import Store
from cds.store.data import epochs
from cds.store.data.feed import position_in, read_feed
from cds.store.database.migrate import copy_out
from cds.store.integrity.backup import back_up
from tests.cds.api import lab
from tests.cds.exchange.test_webhooks import dispatch, mock_lims


def test_a_cursor_from_a_lost_time_is_refused_even_after_a_restore_by_other_means(sqlite_store, tmp_path):
    lab.batch(sqlite_store)
    kept = read_feed(sqlite_store)[1]
    copy_out(sqlite_store.engine, tmp_path / "image.sqlite")
    lab.batch(sqlite_store, lims_id="lost")
    lost = read_feed(sqlite_store)[1]
    with Store(f"sqlite:///{tmp_path / 'image.sqlite'}") as image:
        for lims_id in ("A", "B"):
            lab.batch(image, lims_id=lims_id)
        assert [item.lims_id for item in read_feed(image, kept)[0] if item.lims_id] == ["A", "B"]
        with pytest.raises(LostCursorError):
            read_feed(image, lost)
        epochs.declare_restored(image, lab.ADMIN)
        with pytest.raises(LostCursorError):
            read_feed(image, str(position_in(lost)))


@pytest.mark.parametrize("nothing_lost", [False, True])
def test_a_backup_that_is_served_as_it_is_sends_nothing_until_an_admin_says_so(sqlite_store, tmp_path, nothing_lost):
    with mock_lims() as (url, seen):
        webhooks.create_webhook(sqlite_store, lab.ADMIN, url)
        lab.run(sqlite_store, [])
        back_up(sqlite_store, tmp_path / "backup.sqlite")
        with Store(f"sqlite:///{tmp_path / 'backup.sqlite'}") as copy:
            dispatch(copy)
            assert (seen, readers.alerts(copy)) == ([], [epochs.ON_HOLD])
            epochs.resume_sending(copy, lab.ADMIN, nothing_lost=nothing_lost)
            dispatch(copy)
    events = [json.loads(message["body"]).get("event") for message in seen]
    assert events == ([None] if nothing_lost else ["store_restored", None])


def test_a_receiver_that_refuses_the_notice_is_shown_and_can_be_let_off(sqlite_store, command):
    with mock_lims(lambda body: 400 if "event" in body else 200) as (url, seen):
        webhook = webhooks.create_webhook(sqlite_store, lab.ADMIN, url)
        lab.run(sqlite_store, [])
        dispatch(sqlite_store)
        assert "only after a restore" in command("resume-sending", code=1).err
        assert "cds resume-sending" in command("restore", "--in-place").out
        assert "Webhook 1 sends to 127.0.0.1" in command("resume-sending").out
        dispatch(sqlite_store)
        assert "answered 400" in readers.alerts(sqlite_store)[0]
        webhooks.change_webhook(sqlite_store, lab.ADMIN, webhook.id, skip_restore_notice=True)
        dispatch(sqlite_store)
    assert ([message["status"] for message in seen], readers.alerts(sqlite_store)) == ([200, 400, 200], [])
    assert len({message["headers"]["webhook-id"] for message in seen}) == 3
