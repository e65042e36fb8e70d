"""A whole store as one zip: Redis's keys as JSON, storage's files, and the API's answers."""

import json
import zipfile

import redis

_TRANSIENT = (b"ibcn:workers", b"ibcn:nudges")


def write_archive(path, deployment, answers):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        redis.Redis.from_url(deployment.redis_url) as client,
    ):
        keys = sorted(key for key in client.keys("ibcn:*") if key not in _TRANSIENT)
        commands = [command for key in keys for command in _commands_that_make(client, key)]
        archive.writestr("redis.json", json.dumps(commands, default=lambda b: b.decode("latin-1")))
        archive.writestr("answers.json", json.dumps(answers))
        for file in sorted(deployment.data_dir.rglob("*")):
            if file.is_file():
                archive.write(file, file.relative_to(deployment.folder))


def restore_archive(path, deployment):
    """Returns the answers that the API gave when the archive was written."""
    with zipfile.ZipFile(path) as archive, redis.Redis.from_url(deployment.redis_url) as client:
        archive.extractall(deployment.folder)
        pipeline = client.pipeline()
        for name, *words in json.loads(archive.read("redis.json")):
            pipeline.execute_command(name, *(str(word).encode("latin-1") for word in words))
        pipeline.execute()
        return json.loads(archive.read("answers.json"))


def _commands_that_make(client, key):
    match client.type(key):
        case b"string":
            return [["SET", key, client.get(key)]]
        case b"hash":
            return [["HSET", key, *pair] for pair in client.hgetall(key).items()]
        case b"set":
            return [["SADD", key, *client.smembers(key)]]
        case b"zset":
            members = client.zrange(key, 0, -1, withscores=True)
            return [["ZADD", key, score, member] for member, score in members]
        case b"stream":
            return [["XADD", key, at, *fields.popitem()] for at, fields in client.xrange(key)]
    raise TypeError(key)
