"""A Locust master needs one user class to count. The bots themselves run in `tickfish bots --locust`."""

from locust import User, task


class Bot(User):
    @task
    def play(self):
        raise RuntimeError("This file is for the master. Start each worker with: tickfish bots --locust HOST:PORT")
