using System.Globalization;

namespace GpuSurv.Bench;

internal sealed class RelativesPower : ScreenWorkload
{
    // Each cohort has so many true markers, which together explain little of its risk.
    private const int TrueMarkers = 20;
    private const double NegLog10Level = 4;

    private static readonly (RelativesStudy Study, double HazardRatio)[] Studies =
    [
        (new("biobank", 0.1, 800), 1.6),
        (new("biobank", 0.02, 20), 12),
        (new("mixed", 0.1, 800), 1.6),
        (new("mixed", 0.02, 20), 12),
        (new("mixed", 0.5, 20), 8),
    ];

    public override string Name => "screen-relatives-power";

    public override string Summary =>
        "[COHORTS]: power in families with --relatives, without it, and with one subject from each family.";

    public override void Run(string scratch, string[] arguments)
    {
        int cohorts = arguments is [var given] ? int.Parse(given, CultureInfo.InvariantCulture) : 50;
        Console.WriteLine("Families | events | copies | hazard ratio | found at 1e-4: without | with | one a family");
        foreach ((RelativesStudy study, double ratio) in Studies)
            Console.WriteLine(Line(study, ratio, cohorts));
    }

    private static string Line(RelativesStudy study, double ratio, int cohorts)
    {
        SimulatedFamilies families = study.Families();
        ScreenOptions plain = OneThread with { Model = study.Outcomes.EventModel() };
        ScreenOptions related = plain with { Relatives = Kinships.FromPairs(families.Pairs) };
        string[] labels = families.Labels;
        double[] isLast = [.. labels.Select((label, i) => i + 1 == labels.Length || labels[i + 1] != label ? 1.0 : 0)];
        double[] found = new double[3];
        double events = 0;
        for (int seed = 1; seed <= cohorts; seed++)
        {
            long[] seeds = [.. Enumerable.Range(TrueMarkers * seed, TrueMarkers).Select(each => (long)each)];
            DroppedMarkers markers = study.Markers(families, seeds);
            Cohort cohort = study.Draw(families, seed, markers.Effects(Math.Log(ratio)));
            double Found(Cohort some, ScreenOptions options) =>
                Survival.Screen(some, markers, options).Markers.Count(row => row.NegLog10P > NegLog10Level);
            found[0] += Found(cohort, plain);
            found[1] += Found(cohort, related);
            found[2] += Found(cohort with { Weights = isLast }, plain);
            events += (double)cohort.Right.Count(double.IsFinite) / cohort.Count / cohorts;
        }

        string shares = string.Join(" | ", found.Select(count => $"{100 * count / (TrueMarkers * cohorts):F0}%"));
        return $"{study.Mix} | {100 * events:F0}% | {study.Copies} | {ratio} | {shares}";
    }
}
