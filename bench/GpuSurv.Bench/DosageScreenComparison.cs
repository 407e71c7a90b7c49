using MathNet.Numerics.Distributions;

namespace GpuSurv.Bench;

internal sealed class DosageScreenComparison : ScreenWorkload
{
    private const int Subjects = 50_000;
    private const int Markers = 10_000;
    private const int Covariates = 12;

    // A tenth of the subjects have the event.
    private const double Rate = 0.015;

    public override string Name => "screen-dosage";

    public override string Summary =>
        "TOOL [FOLDER]: 50,000 x 10,000 dosages, pgen and BGEN, against plink2 --glm. Keeps its files in the folder.";

    public override void Run(string scratch, string[] arguments)
    {
        if (arguments is not [var tool, .. var rest])
        {
            Console.WriteLine(Summary);
            return;
        }

        string folder = rest is [var given] ? given : Repository.File("artifacts", "bench-data");
        string stem = Path.Combine(Directory.CreateDirectory(folder).FullName, "imputed");
        if (!File.Exists($"{stem}.sample") && !MakeFiles(stem, scratch))
            return;
        string[] pgen = ["--pfile", stem];
        string[] bgen = ["--bgen", $"{stem}.bgen", "ref-first", "--sample", $"{stem}.sample"];
        foreach ((string ending, string[] input) in new[] { ("pgen", pgen), ("bgen", bgen) })
        {
            double Ours(int threads) => Time(() => Screen(tool, stem, ending, threads, scratch));
            double one = Ours(1);
            string? log = null;
            double plink = TimeOnce(() => log = Regress(input, stem, scratch));
            Print($"{ending}, one thread", one, "plink2", log is null ? null : plink);
            Print("  two threads", Ours(2), "one thread", one);
        }
    }

    private static void Screen(string tool, string stem, string ending, int threads, string scratch)
    {
        string[] input = ["screen", $"{stem}.csv", "--markers", $"{stem}.{ending}"];
        string[] job = ["--backend", "cpu", "--threads", $"{threads}", "--out", Path.Combine(scratch, "out")];
        if (Execute(tool, [.. input, .. job]) is null)
            throw new InvalidOperationException("The screen failed, so it has no time.");
    }

    private static string? Regress(string[] input, string stem, string scratch)
    {
        string[] trait = ["--pheno", $"{stem}.pheno", "--pheno-name", "y"];
        string[] covariates = ["--covar", $"{stem}.pheno", "--covar-name", $"x1-x{Covariates}"];
        string[] job = ["--glm", "hide-covar", "--threads", "1", "--out", Path.Combine(scratch, "plink")];
        return Execute("plink2", [.. input, .. trait, .. covariates, .. job]);
    }

    /// <summary>Both files are PLINK 2's own writing. The sample file comes last.</summary>
    private static bool MakeFiles(string stem, string scratch)
    {
        Cohort cohort = WithComponents(Simulate(Subjects, Rate));
        File.Move(Write(scratch, cohort), $"{stem}.csv", overwrite: true);
        string Line(string id, int row) =>
            $"{id} {cohort.Left[row] + 3} {string.Join(' ', cohort.Covariates.Select(x => x.Values[row]))}";
        string header = $"#IID y {string.Join(' ', cohort.Covariates.Select(x => x.Name))}";
        File.WriteAllLines($"{stem}.pheno", [header, .. cohort.Ids!.Select(Line)]);
        string plain = Path.Combine(scratch, "plain.bgen");
        ImputedFiles.WriteBgen(plain, cohort.Ids!, Markers);
        string[] export = ["--export", "bgen-1.2", "bits=8", "ref-first", "id-paste=iid"];
        return Execute("plink2", "--bgen", plain, "ref-first", "--make-pgen", "--out", stem) is not null
            && Execute("plink2", ["--pfile", stem, .. export, "--out", stem]) is not null;
    }

    /// <summary>Adds covariates with no effect, as principal components mostly are.</summary>
    private static Cohort WithComponents(Cohort cohort)
    {
        var random = new Random(Covariates);
        double[] Component() => [.. Normal.Samples(random, 0, 1).Take(Subjects).Select(x => Math.Round(x, 4))];
        IEnumerable<int> numbers = Enumerable.Range(1, Covariates).Skip(cohort.Covariates.Count);
        Covariate[] added = [.. numbers.Select(number => new Covariate($"x{number}", Component()))];
        return cohort with { Covariates = [.. cohort.Covariates, .. added] };
    }
}
