"""How each request of triangle.toml ended, or only the ones named: python outcomes.py [REQUEST...]"""

import sys

import emu

requests = emu.run("triangle.toml", keep_requests=True).table("requests")
if wanted := [int(number) for number in sys.argv[1:]]:
    requests = requests[requests.request.isin(wanted)]
print(requests[["request", "title", "outcome", "first_source", "chunks", "ro"]].to_string(index=False, na_rep="–"))
