-- name: add_first
INSERT INTO operators (name, password_hash) SELECT :name, :hash WHERE NOT EXISTS (SELECT FROM operators)
ON CONFLICT DO NOTHING RETURNING true

-- name: set_password
WITH ended AS (DELETE FROM logins WHERE operator = :name)
INSERT INTO operators (name, password_hash, read_only) VALUES (:name, :hash, coalesce(:read_only::boolean, false))
ON CONFLICT (name) DO UPDATE SET password_hash = :hash, read_only = coalesce(:read_only, operators.read_only)

-- name: remove
DELETE FROM operators WHERE name = :name RETURNING true

-- name: hash
SELECT password_hash FROM operators WHERE name = :name

-- name: attempt
-- Counted before the password is checked, so that attempts made at once cannot slip past the limit.
INSERT INTO login_attempts AS a VALUES (:source, :now, 1)
ON CONFLICT (source) DO UPDATE SET
    count = CASE WHEN a.window_start > :since THEN a.count + 1 ELSE 1 END,
    window_start = CASE WHEN a.window_start > :since THEN a.window_start ELSE :now END
RETURNING count

-- name: log_in
WITH forgiven AS (DELETE FROM login_attempts WHERE source = ANY (:sources::text[]))
INSERT INTO logins VALUES (:token_hash, :name, :until)

-- name: operator
SELECT name, read_only FROM logins JOIN operators ON name = operator WHERE token_hash = :token_hash AND expires_at > :now

-- name: log_out
DELETE FROM logins WHERE token_hash = :token_hash

-- name: audit
INSERT INTO audit (at, operator, action, subject) VALUES (:now, :operator, :action, :subject)

-- name: audit_log
SELECT * FROM audit WHERE id < :before ORDER BY id DESC LIMIT :most
