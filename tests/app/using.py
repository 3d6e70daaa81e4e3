"""Using the page with no browser. The jobs run in this process."""

import io
import shutil
from pathlib import Path

import polars as pl

from polars_vs.app import jobs
from polars_vs.app.desk import Desk
from polars_vs.app.looking import look

FAULTS = Path(__file__).parents[1] / "faults"


def quietly(step):
    pass


class Using(Desk):
    def upload(self, data):
        path = self.files.folder.parent / "upload"
        if isinstance(data, Path):
            return shutil.copyfile(data, path)
        (data if isinstance(data, pl.DataFrame) else pl.read_csv(FAULTS / data)).write_csv(path)
        return path

    def load(self, data, job="survey", value_set="eq5d3l-uk"):
        self.job = job
        self.start_on(self.upload(data), "data.csv")
        return self.check().choose("value_set", value_set)

    def check(self):
        self.looked(self.state, look(self.plan, self.job, self.is_new, quietly))
        return self

    def choose(self, name, text):
        self.set(name, [[text]])
        return self.check()

    def add(self, name, path):
        return self.choose(name, self.files.keep(self.upload(path), path.name))

    def analyse(self):
        self.analysed(self.state, jobs.analyse(self.plan, quietly))
        return self

    @property
    def buttons(self):
        return {one.label: one for message in self.messages for one in message.buttons}

    def press(self, label):
        self.fix(label, self.buttons[label].changes)
        return self.check()

    def scored(self):
        return pl.read_csv(io.BytesIO(jobs.scored_rows(self.plan, ".csv", quietly)))
