-- `last_number` outlives deleted issues, so a name is never used twice.
CREATE TABLE projects (id TEXT PRIMARY KEY, last_number INTEGER NOT NULL) STRICT;

-- `issue` is a tracker.v1.Issue as ProtoJSON.
CREATE TABLE issues (
    project TEXT NOT NULL,
    number INTEGER NOT NULL,
    issue TEXT NOT NULL,
    PRIMARY KEY (project, number)
) STRICT;

-- The latest changes, for watchers. Ids are consecutive. `event` is a tracker.v1.IssueEvent as ProtoJSON.
CREATE TABLE events (id INTEGER PRIMARY KEY, project TEXT NOT NULL, event TEXT NOT NULL) STRICT;

-- A file can be swept after `expire_time`, in Unix seconds, which is null once it is attached.
CREATE TABLE files (id INTEGER PRIMARY KEY AUTOINCREMENT, expire_time INTEGER) STRICT;
CREATE INDEX files_by_expire_time ON files (expire_time) WHERE expire_time IS NOT NULL;

-- `start` is the chunk's offset in its file, in bytes.
CREATE TABLE chunks (
    file INTEGER NOT NULL REFERENCES files,
    start INTEGER NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (file, start)
) STRICT;

-- A row is added only when its file is complete.
CREATE TABLE attachments (
    project TEXT NOT NULL,
    number INTEGER NOT NULL,
    name TEXT NOT NULL,
    file INTEGER NOT NULL UNIQUE REFERENCES files,
    size INTEGER NOT NULL,
    PRIMARY KEY (project, number, name),
    FOREIGN KEY (project, number) REFERENCES issues ON DELETE CASCADE
) STRICT;

-- Deleting a large file takes long, so it is left to the sweep.
CREATE TRIGGER expire_detached_file AFTER DELETE ON attachments BEGIN
    UPDATE files SET expire_time = 0 WHERE id = old.file;
END;
