"""Usage: spark_job.py WORKLOAD INPUT_FOLDER LISTINGS_CSV OUTPUT_FOLDER"""

import json
import sys

from pyspark.sql import SparkSession

workload, source, listings, output = sys.argv[1:]
spark = (
    SparkSession.builder.master("local[2]")
    .config("spark.sql.shuffle.partitions", 2)
    .config("spark.sql.session.timeZone", "UTC")
    .config("spark.ui.enabled", False)
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.local.dir", f"{output}/scratch")
    .getOrCreate()
)
spark.sparkContext.setLogLevel("ERROR")

QUERIES = {
    "average": """
        SELECT symbol AS key, unix_millis(window.start) AS start, count(*) AS count, avg(price) AS average,
               min(price) AS min, max(price) AS max, min_by(price, time) AS first, max_by(price, time) AS last
        FROM quotes GROUP BY symbol, window(time, '2 minutes')""",
    "sectors": """
        SELECT /*+ BROADCAST(listings) */ sector AS key, unix_millis(window.start) AS start,
               sum(move) AS net, sum(signum(move)) AS trend, count(*) AS moves
        FROM quotes JOIN listings USING (symbol) WHERE move IS NOT NULL
        GROUP BY sector, window(time, '5 minutes', '15 seconds')""",
    "count": """
        SELECT CASE WHEN x IS NULL OR y IS NULL THEN 'Invalid points'
                    WHEN x = 0 AND y = 0 THEN 'Origin' WHEN x = 0 THEN 'Lies on Y axis' WHEN y = 0 THEN 'Lies on X axis'
                    WHEN y > 0 AND x > 0 THEN 'First quadrant' WHEN y > 0 THEN 'Second quadrant'
                    WHEN x < 0 THEN 'Third quadrant' ELSE 'Fourth quadrant' END AS key, count(*) AS count
        FROM points GROUP BY 1""",
}

if workload == "count":
    spark.readStream.schema("x DOUBLE, y DOUBLE").csv(source, sep=" ").createOrReplaceTempView("points")
    writer = spark.sql(QUERIES[workload]).writeStream.outputMode("complete").format("memory").queryName("totals")
else:
    quotes = spark.readStream.schema("symbol STRING, price DOUBLE, time TIMESTAMP, move DOUBLE").json(source)
    quotes.withWatermark("time", "10 seconds").createOrReplaceTempView("quotes")
    spark.read.schema("symbol STRING, sector STRING").csv(listings, header=True).createOrReplaceTempView("listings")
    writer = spark.sql(QUERIES[workload]).writeStream.format("json").option("path", f"{output}/rows")

writer.option("checkpointLocation", f"{output}/checkpoints").trigger(availableNow=True).start().awaitTermination()
if workload == "count":
    for row in spark.table("totals").collect():
        print(json.dumps(row.asDict()))
