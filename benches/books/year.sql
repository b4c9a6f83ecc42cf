-- Synthetic final batches, evenly spread over the year up to now, with their sums. Each buys one
-- of 20 tokens from one of 1,000 sellers. The table `size` says how many there are.

PRAGMA cache_size = -200000;
BEGIN;

CREATE TEMP TABLE made AS
WITH RECURSIVE numbers (n) AS (
    SELECT 1 UNION ALL SELECT n + 1 FROM numbers, size WHERE n < size.batches
)
SELECT
    unixepoch() * 1000 - (size.batches - n) * 365 * 86400000 / size.batches AS at,
    n % 20 AS token,
    n % 1000 AS seller
FROM numbers, size;

INSERT INTO batches (
    id, kind, state, written_at, landed_at, changed_at, spent, outlay, offers, sellers, purchases
)
SELECT
    randomblob(32), 'batch', 'final', at, at, at, '1200000', '1200000', '1',
    json_array(json_array(format('60%056x', seller), '1000000')),
    json_array(json_object(
        'asset', format('%056x.54', token), 'label', 'T' || token, 'decimals', 6,
        'quantity', '3000000', 'face', '1500000', 'worth', '1400000', 'cost', '1200000'
    ))
FROM made;

CREATE TEMP TABLE counted AS
SELECT at / 86400000 AS period, token, count(*) AS batches FROM made GROUP BY period, token
UNION ALL
SELECT -1, token, count(*) FROM made GROUP BY token;

INSERT INTO sums (period, landed, pending, lost, rolled_back, turns_missed, spent, outlay)
SELECT period, sum(batches), 0, 0, 0, 0, sum(batches) * 1200000, sum(batches) * 1200000
FROM counted GROUP BY period;

INSERT INTO token_sums (period, asset, label, decimals, quantity, face, worth, cost)
SELECT
    period, format('%056x.54', token), 'T' || token, 6,
    batches * 3000000, batches * 1500000, batches * 1400000, batches * 1200000
FROM counted;

COMMIT;
