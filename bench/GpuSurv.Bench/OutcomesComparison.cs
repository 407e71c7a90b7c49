using System.Globalization;
using MathNet.Numerics.Distributions;

namespace GpuSurv.Bench;

/// <summary>What the benchmarks of many outcomes share: their files, which are made once and kept.</summary>
internal abstract class OutcomesWorkload : Comparison
{
    protected const int Outcomes = 50;
    protected const int Covariates = 12;

    /// <summary>
    /// The stem of the genotypes, of our table (.csv) and of PLINK's (.pheno). No call is missing, since that slows
    /// PLINK many times over.
    /// </summary>
    protected static string Files(string[] arguments, int subjects, int markers, bool hasGaps)
    {
        string folder = arguments is [_, var given, ..] ? given : Repository.File("artifacts", "bench-data");
        string name = $"outcomes-{subjects}-{markers}-{(hasGaps ? "gaps" : "whole")}";
        string stem = Path.Combine(Directory.CreateDirectory(folder).FullName, name);
        if (File.Exists($"{stem}.csv"))
            return stem;
        new SimulatedGenotypes(subjects, markers, seed: 1).Write(stem);
        WriteTables($"{stem}.draft", $"{stem}.pheno", subjects, hasGaps);
        File.Move($"{stem}.draft", $"{stem}.csv");
        return stem;
    }

    protected static string[] Screen(string stem, int threads, string scratch) =>
        [
            .. new[] { "screen", $"{stem}.csv", "--markers", $"{stem}.bed", "--outcomes", "y*" },
            .. new[] { "--backend", "cpu", "--threads", $"{threads}", "--out", Path.Combine(scratch, "out") },
        ];

    /// <summary>
    /// From 2% to 30% of the subjects have each event. With gaps, every tenth outcome is of one sex, and each lacks up
    /// to a tenth of its subjects at random. A trait is missing wherever its outcome is.
    /// </summary>
    private static void WriteTables(string ours, string theirs, int subjects, bool hasGaps)
    {
        var random = new Random(subjects);
        IEnumerable<int> numbers = Enumerable.Range(1, Outcomes);
        string[] covariates = [.. Enumerable.Range(1, Covariates).Select(j => $"x{j}")];
        using var table = new StreamWriter(ours);
        using var pheno = new StreamWriter(theirs);
        table.WriteLine(string.Join(',', ["id", .. covariates, .. numbers.Select(k => $"y{k}_left,y{k}_right")]));
        pheno.WriteLine(string.Join(' ', ["FID", "IID", .. covariates, .. numbers.Select(k => $"y{k}")]));
        for (int i = 0; i < subjects; i++)
        {
            double[] x = Array.ConvertAll(covariates, _ => Math.Round(Normal.Sample(random, 0, 1), 4));
            double[] visits =
            [
                .. Enumerable.Range(1, 6).Select(v => Math.Round(v + 0.8 * random.NextDouble() - 0.4, 3)),
            ];
            table.Write($"s{i},{string.Join(',', x)}");
            pheno.Write($"s{i} s{i} {string.Join(' ', x)}");
            foreach (int k in numbers)
            {
                bool isMissing = hasGaps && ((k % 10 == 0 && i % 2 == 0) || random.NextDouble() < 0.01 * (1 + k % 10));
                double rate = 0.003 * Math.Pow(18, (k - 1.0) / (Outcomes - 1));
                double time = Exponential.Sample(random, rate * Math.Exp(0.5 * x[0] - 0.3 * x[1 + k % 3]));
                double left = visits.LastOrDefault(visit => visit < time);
                string right = time > visits[^1] ? "Inf" : $"{visits.First(visit => visit >= time)}";
                table.Write(isMissing ? ",NA,NA" : $",{left},{right}");
                pheno.Write(isMissing ? " NA" : $" {left + 3:F3}");
            }
            table.WriteLine();
            pheno.WriteLine();
        }
    }
}

internal class OutcomesComparison : OutcomesWorkload
{
    private const int Subjects = 50_000;
    private const int Markers = 20_000;

    public override string Name => "screen-outcomes";

    public override string Summary =>
        "TOOL [FOLDER]: 50 outcomes, 50,000 x 20,000 calls, against one plink2 --glm of 50 traits. Keeps its files.";

    protected virtual bool HasGaps => false;

    public override void Run(string scratch, string[] arguments)
    {
        if (arguments is not [var tool, ..])
        {
            Console.WriteLine(Summary);
            return;
        }

        string stem = Files(arguments, Subjects, Markers, HasGaps);
        double Ours(int threads) =>
            TimeOnce(() => _ = Execute(tool, Screen(stem, threads, scratch)) ?? throw new InvalidOperationException());
        double one = Math.Min(Ours(1), Ours(1));
        Print("Two threads", Math.Min(Ours(2), Ours(2)), "one thread", one);
        string[] traits = ["--pheno", $"{stem}.pheno", "--pheno-name", $"y1-y{Outcomes}"];
        string[] covariates = ["--covar", $"{stem}.pheno", "--covar-name", $"x1-x{Covariates}"];
        string[] job = ["--glm", "hide-covar", "--threads", "1", "--out", Path.Combine(scratch, "plink")];
        string? log = null;
        double plink = TimeOnce(() => log = Execute("plink2", ["--bfile", stem, .. traits, .. covariates, .. job]));
        Print("One thread", one, "plink2", log is null ? null : plink);
    }
}

internal sealed class OutcomesWithGapsComparison : OutcomesComparison
{
    public override string Name => "screen-outcomes-gaps";

    public override string Summary =>
        "TOOL [FOLDER]: the same with each outcome and its trait missing for other subjects. PLINK takes minutes.";

    protected override bool HasGaps => true;
}

internal sealed class OutcomesMemoryComparison : OutcomesWorkload
{
    private const int Subjects = 500_000;
    private const int UsualMarkers = 4000;

    public override string Name => "screen-outcomes-memory";

    public override string Summary =>
        "TOOL [FOLDER [MARKERS]]: the peak memory of 50 outcomes and 500,000 subjects, by GNU time. Minutes.";

    public override void Run(string scratch, string[] arguments)
    {
        if (arguments is not [var tool, ..])
        {
            Console.WriteLine(Summary);
            return;
        }

        int markers = arguments is [_, _, var given] ? int.Parse(given, CultureInfo.InvariantCulture) : UsualMarkers;
        string stem = Files(arguments, Subjects, markers, hasGaps: true);
        string report = Path.Combine(scratch, "time.txt");
        string[] timing = ["-o", report, "-f", "%e s, peak memory %M KB"];
        if (Execute("time", [.. timing, tool, .. Screen(stem, threads: 1, scratch)]) is not null)
            Console.WriteLine($"{markers:N0} markers: {File.ReadAllText(report).Trim()}");
    }
}
