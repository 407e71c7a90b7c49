using GpuSurv.IO;

namespace GpuSurv.Bench;

internal sealed class ReadingComparison : Comparison
{
    private const int Columns = 200;

    public override string Name => "reading";

    public override string Summary => "CSV of 200 columns, beside data.table::fread on one thread";

    /// <summary>
    /// With a file as its argument, reads that once; this is how a first reading's time and memory are measured.
    /// </summary>
    public override void Run(string scratch, string[] arguments)
    {
        if (arguments is [var file])
        {
            Console.WriteLine(
                $"  first reading in a new process: {TimeOnce(() => CohortFile.Read(file)):G3} s, "
                    + $"peak {PeakMegabytes():N0} MB"
            );
            return;
        }
        foreach (var (rows, decimals) in new[] { (10_000, 4), (100_000, 4), (10_000, 15), (100_000, 15) })
        {
            string path = WriteCsv(scratch, Draw(rows, decimals));

            // R's timer collects garbage before it starts; here the collection counts against the product.
            double ours = Time(() => CohortFile.Read(path), runs: 5);
            Print($"{rows:N0} rows, {decimals} decimals", ours, "fread", R("fread.R", path)?[0]);
            Console.WriteLine(Fresh(Name, path)?.TrimEnd().Split('\n')[^1]);
        }
    }

    private static Cohort Draw(int rows, int decimals)
    {
        var random = new Random(1);
        return new Cohort(
            Uniform(0, 1),
            Uniform(1, 2),
            [.. Enumerable.Range(1, Columns - 2).Select(j => new Covariate($"x{j}", Uniform(-3, 3)))]
        );

        double[] Uniform(double low, double high) =>
            [.. Enumerable.Range(0, rows).Select(_ => Math.Round(low + (high - low) * random.NextDouble(), decimals))];
    }
}
