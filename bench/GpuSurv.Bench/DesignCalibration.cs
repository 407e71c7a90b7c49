using System.Globalization;

namespace GpuSurv.Bench;

internal sealed class DesignCalibration : ScreenWorkload
{
    private const int Samples = 4;

    // A Wald test takes a fit, and so gets this share of the markers.
    private const int WaldThinning = 10;

    // Some 2,400, 160 and 25 copies in 4,096 subjects.
    private static readonly double[] Frequencies = [0.3, 0.02, 0.003];
    private static readonly double[] Levels = [0.05, 1e-3];

    private static readonly DesignStudy Siblings = new("Sibships of 4, 10% events", 0.1) { Children = 4, Frailty = 1 };
    private static readonly DesignStudy CaseCohort = new("Case-cohort, 2% events, 5% of the rest", 0.02)
    {
        Subcohort = 0.05,
    };
    private static readonly DesignStudy Centres = new("128 strata", 0.2) { Role = GroupRole.Strata, Groups = 128 };

    private static readonly DesignStudy[] Studies =
    [
        Siblings,
        Siblings with
        {
            Name = "Sibships of 4, 50% events",
            Events = 0.6,
        },
        Siblings with
        {
            Name = "Pairs, frailty variance 3",
            Children = 2,
            Frailty = 3,
        },
        CaseCohort,
        CaseCohort with
        {
            Name = "Case-cohort, 2% events, 1% of the rest",
            Subcohort = 0.01,
        },
        new("Survey, weights 1 and 8", 0.2) { Role = GroupRole.Survey, Groups = 2 },
        new("Robust, two populations", 0.05)
        {
            Role = GroupRole.Covariate,
            Groups = 2,
            Robust = true,
        },
        new("32 centres as clusters", 0.2) { Role = GroupRole.Clusters, Groups = 32 },
        Centres,
        Centres with
        {
            Name = "512 strata",
            StrataPerGroup = 4,
        },
        Centres with
        {
            Name = "512 strata, robust",
            StrataPerGroup = 4,
            Robust = true,
        },
        Siblings with
        {
            Name = "Sibships in 32 strata",
            Role = GroupRole.Strata,
            Groups = 32,
        },
        CaseCohort with
        {
            Name = "Case-cohort in 32 strata",
            Role = GroupRole.Strata,
            Groups = 32,
        },
        Siblings with
        {
            Name = "Sibships of 4, Cox",
            Model = "cox",
        },
        Centres with
        {
            Name = "128 strata, Cox",
            Model = "cox",
        },
        CaseCohort with
        {
            Name = "Case-cohort, pooled",
            Model = "pooled",
        },
        Centres with
        {
            Name = "128 strata, pooled",
            Model = "pooled",
        },
    ];

    public override string Name => "screen-designs";

    public override string Summary =>
        "[MARKERS [wald] [ROW ...]]: rejection rates of null markers with clusters, sampling weights and strata.";

    public override void Run(string scratch, string[] arguments)
    {
        MarkerTest test = arguments.Contains("wald") ? MarkerTest.Wald : MarkerTest.Score;
        int[] numbers =
        [
            .. arguments
                .Where(word => word != "wald")
                .Select(word => (int)double.Parse(word, CultureInfo.InvariantCulture)),
        ];
        int markers = numbers is [var given, ..] ? given : 10_000 / (test == MarkerTest.Wald ? WaldThinning : 1);
        Console.WriteLine(
            $"Rejections over the nominal number at {string.Join(" and ", Levels)}, and the share with a note, "
                + $"for allele frequencies of {string.Join(", ", Frequencies)}."
        );
        foreach (int row in numbers.Length > 1 ? numbers[1..] : Enumerable.Range(1, Studies.Length))
        {
            double before = ProcessorSeconds();
            DesignStudy study = Studies[row - 1];
            string cells = string.Join(" | ", Frequencies.Select(frequency => Rates(study, markers, frequency, test)));
            Console.WriteLine($"{row}. {study.Name}: {cells} ({ProcessorSeconds() - before:F0} s of processor time)");
        }
    }

    private static string Rates(DesignStudy study, int markers, double frequency, MarkerTest test)
    {
        MarkerResult[] results =
        [
            .. Enumerable
                .Range(1, Samples)
                .SelectMany(seed => study.Screen(seed, markers / Samples, frequency, test).Markers)
                .Where(result => result.Note is not (MarkerNote.LowAlleleCount or MarkerNote.Constant)),
        ];
        double tested = results.Count(result => result.Source != PValueSource.None);
        double noted = results.Count(result => result.Note != MarkerNote.None);
        double Ratio(double level) =>
            results.Count(result => result.NegLog10P >= -Math.Log10(level)) / (level * tested);
        string ratios = string.Join(' ', Levels.Select(level => $"{Ratio(level):F2}"));
        return $"{ratios} {100 * noted / results.Length:F0}%";
    }
}
