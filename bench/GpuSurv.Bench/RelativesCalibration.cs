using System.Globalization;

namespace GpuSurv.Bench;

internal sealed class RelativesCalibration : ScreenWorkload
{
    private const int Cohorts = 10;

    // Markers that cannot be thinned cost this many times as much, so there are as many times fewer.
    private const int CostOfUnthinned = 10;

    private static readonly double[] Levels = [0.05, 1e-3, 1e-4];

    private static readonly RelativesStudy[] Studies =
    [
        new("siblings", 0.5, 3200),
        new("mixed", 0.5, 3200),
        new("mixed", 0.02, 800),
        new("biobank", 0.1, 800),
        new("siblings", 0.02, 20),
        new("siblings", 0.5, 20),
        new("mixed", 0.005, 20),
        new("mixed", 0.02, 20),
        new("mixed", 0.1, 20),
        new("mixed", 0.5, 20),
        new("mixed", 0.02, 100),
        new("mixed", 0.5, 100),
        new("biobank", 0.02, 20),
        new("biobank", 0.5, 20),
        new("mixed", 0.02, 20) { Dosages = true },
        new("mixed", 0.1, 20) { Model = "cox" },
        new("mixed", 0.1, 20) { Model = "pooled" },
        new("siblings", 0.5, 800)
        {
            Design = ("families as strata", (cohort, families) => cohort with { Strata = families.Labels }),
        },
        new("mixed", 0.02, 800) { Design = ("case-cohort", (cohort, _) => RelativesStudy.CaseCohort(cohort)) },
        new("mixed", 0.02, 100) { Design = ("case-cohort", (cohort, _) => RelativesStudy.CaseCohort(cohort)) },
    ];

    public override string Name => "screen-relatives-level";

    public override string Summary =>
        "[MARKERS [ROW ...]]: rejection rates of null markers in families, without and with --relatives.";

    public override void Run(string scratch, string[] arguments)
    {
        long[] numbers = Array.ConvertAll(arguments, word => (long)double.Parse(word, CultureInfo.InvariantCulture));
        long markers = numbers is [var given, ..] ? given : 200_000;
        IEnumerable<long> all = Enumerable.Range(1, Studies.Length).Select(row => (long)row);
        Console.WriteLine(
            "Row | families | events | copies | other | inflation, and rejections over the nominal number at 0.05, "
                + "1e-3 and 1e-4: without | with | beta over its error, at 1e-4"
        );
        foreach (long row in numbers.Length > 1 ? numbers[1..] : all)
            Console.WriteLine($"{row} | {Line(Studies[row - 1], markers)}");
    }

    private static string Line(RelativesStudy study, long markers)
    {
        double before = ProcessorSeconds();
        long each = markers / Cohorts / (study.IsThinned ? 1 : CostOfUnthinned);
        var without = new NullTally();
        var with = new NullTally();
        double events = 0;
        for (int seed = 1; seed <= Cohorts; seed++)
        {
            FitResult fit = study.ScreenNulls(seed, each, without, with).NullFit;
            events += fit.Events / fit.Subjects / Cohorts;
        }

        string Figures(NullTally tally) =>
            (study.IsCommon ? $"{tally.Inflation:F3}; " : "")
            + string.Join(", ", Levels.Select(level => $"{tally.Rejected(level):F2}"));
        string other = $"{study.Model}{(study.Dosages ? ", dosages" : "")} {study.Design?.Name}";
        return $"{study.Mix} | {100 * events:F0}% | {study.Copies} | {other.Trim()} | {Figures(without)} | "
            + $"{Figures(with)} | {with.RejectedByRatio(Levels[^1]):F2} | {ProcessorSeconds() - before:F0} s";
    }
}
