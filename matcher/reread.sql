-- name: start
-- Rows added from here on are read with this version, so only those up to the present ids need reading again.
INSERT INTO rereading (version, ad_id, search_id)
SELECT :version, (SELECT coalesce(max(id), 0) FROM ads), (SELECT coalesce(max(id), 0) FROM searches)
ON CONFLICT (only_row) DO UPDATE SET version = :version, ad_id = excluded.ad_id, search_id = excluded.search_id
WHERE rereading.version <> :version

-- name: progress
SELECT ad_id, search_id FROM rereading WHERE only_row AND version = :version AND ad_id + search_id > 0
FOR UPDATE SKIP LOCKED

-- name: advance
UPDATE rereading SET ad_id = :ad_id, search_id = :search_id WHERE only_row

-- name: ads
SELECT id, owner, sandbox, domain, texts, overrides, price_doubted, facts,
       md5(ROW(texts, overrides, price_doubted)::text) AS row_version
FROM ads WHERE id <= :up_to ORDER BY id DESC LIMIT :most

-- name: searches
SELECT id, owner, sandbox, domain, texts, overrides, test::text FROM searches WHERE id <= :up_to ORDER BY id DESC LIMIT :most

-- name: update_ad
-- Only if a column differs, and the ad was not amended since it was read. With new facts, it is offered again.
WITH proposed AS (
    SELECT new.*, new.facts <> ads.facts AS new_facts FROM ads, jsonb_populate_record(ads, :new) AS new
    WHERE ads.id = :id
      AND (new.domain, new.fingerprint, new.copy_key, new.details, new.facts, new.keys, new.marks, new.slots)
          IS DISTINCT FROM
          (ads.domain, ads.fingerprint, ads.copy_key, ads.details, ads.facts, ads.keys, ads.marks, ads.slots)
), changed AS (
    UPDATE ads SET (domain, fingerprint, copy_key, details, facts, keys, marks, slots) = (
        SELECT domain, fingerprint, copy_key, details, facts, keys, marks, slots FROM proposed
    ) WHERE id = (SELECT id FROM proposed) AND md5(ROW(texts, overrides, price_doubted)::text) = :row_version
    RETURNING id
)
INSERT INTO unswept (ad_id) SELECT id FROM changed WHERE (SELECT new_facts FROM proposed)

-- name: update_search
UPDATE searches s SET domain = new.domain, fingerprint = new.fingerprint, details = new.details, test = new.test,
                      keys = new.keys, marks = new.marks, bounds = new.bounds
FROM jsonb_populate_record(NULL::searches, :new) AS new
WHERE s.id = :id AND (new.fingerprint, new.details, new.test::text, new.keys, new.marks, new.bounds)
    IS DISTINCT FROM (s.fingerprint, s.details, s.test::text, s.keys, s.marks, s.bounds)
RETURNING s.state, s.test::text
