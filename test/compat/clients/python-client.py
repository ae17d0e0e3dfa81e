"""Uses python3-influxdb against the port in argv[1], and prints what it read as JSON."""
import json
import sys

from influxdb import InfluxDBClient
from influxdb.exceptions import InfluxDBClientError

port = int(sys.argv[1])
client = InfluxDBClient("127.0.0.1", port, database="python", gzip=True)
client.create_database("python")
client.create_retention_policy("week", "7d", 1)
point = {"measurement": "m", "tags": {"room": "a b"}, "time": "2023-11-14T22:13:20.123456Z"}
client.write_points([{**point, "fields": {"f": 1.0, "i": 2**62 + 1, "s": 'é "q"', "b": True}}], consistency="all")
client.write_points([f"many n={n}i {n}" for n in range(20000)], protocol="line", batch_size=10000, consistency="all")

try:
    client.write_points([{**point, "fields": {"f": "text"}}])
    refusal = None
except InfluxDBClientError as error:
    refusal = error.code

json_client = InfluxDBClient("127.0.0.1", port, database="python", headers={"Accept": "application/json"})
chunks = json_client.query("SELECT n FROM many", chunked=True, chunk_size=8000)
print(json.dumps({
    "version": client.ping(),
    "policies": [policy["name"] for policy in client.get_list_retention_policies()],
    "point": repr(list(client.query("SELECT * FROM m WHERE room = $room", bind_params={"room": "a b"}).get_points())),
    "sum": sum(row["n"] for row in client.query("SELECT n FROM many").get_points()),
    "chunks": [len(list(chunk.get_points())) for chunk in chunks],
    "refusal": refusal,
}))
