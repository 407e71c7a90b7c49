using GpuSurv.Analyses.Screening;
using GpuSurv.Contracts;
using GpuSurv.Data.Results;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv;

/// <summary>
/// The cohorts of <see cref="RareMarkerStudy"/> in families, with a heritable and a shared part of the hazard. Markers
/// are dropped through the families.
/// </summary>
/// <param name="Mix">siblings, mixed or biobank.</param>
/// <param name="Events">The share of subjects who would have the event if they had no familial risk.</param>
/// <param name="Copies">The expected number of copies of a marker's allele.</param>
internal sealed record RelativesStudy(string Mix, double Events, double Copies)
{
    // The variances of the two parts of the log hazard.
    private const double Inherited = 1;
    private const double Shared = 0.5;

    // Of the rare markers within this |z|, one in so many is screened, and counts for all of them.
    private const int Thinning = 50;
    private const double Ordinary = 2.2;

    private const double CommonFrequency = 0.01;
    private const int Visits = 6;

    public int Subjects { get; init; } = 8000;

    public string Model { get; init; } = "piecewise";

    public bool Dosages { get; init; }

    /// <summary>Changes the cohort before it is analysed.</summary>
    public (string Name, Func<Cohort, SimulatedFamilies, Cohort> Apply)? Design { get; init; }

    public double Frequency => Copies / (2 * Subjects);

    public bool IsCommon => Frequency > CommonFrequency;

    public bool IsThinned => !IsCommon && Design is null;

    public RareMarkerStudy Outcomes => new(Model, Events, Visits);

    /// <summary>Keeps everyone who has the event, and one in four of the others.</summary>
    public static Cohort CaseCohort(Cohort cohort)
    {
        const int OneIn = 4;
        var random = new Random(OneIn);
        bool[] isCase = [.. cohort.Right.Select(double.IsFinite)];
        return cohort with
        {
            Weights = Array.ConvertAll(isCase, has => has || random.Next(OneIn) == 0 ? 1.0 : 0),
            SamplingWeights = Array.ConvertAll(isCase, has => has ? 1.0 : OneIn),
        };
    }

    public SimulatedFamilies Families() =>
        Mix switch
        {
            "siblings" => new(Subjects, (Pedigree.Siblings(4), 1)),
            "mixed" => new(
                Subjects,
                (Pedigree.Single, 0.2),
                (Pedigree.Twins, 0.02),
                (Pedigree.Siblings(2), 0.13),
                (Pedigree.Siblings(4), 0.2),
                (Pedigree.Siblings(3, withParents: true), 0.2),
                (Pedigree.Siblings(10), 0.1),
                (Pedigree.Clan(children: 5, grandchildren: 4), 0.15)
            ),
            _ => new(
                Subjects,
                (Pedigree.Single, 0.667),
                (Pedigree.Twins, 0.002),
                (Pedigree.Cousins, 0.16),
                (Pedigree.ParentAndChild, 0.03),
                (Pedigree.Siblings(2), 0.09),
                (Pedigree.Siblings(4), 0.03),
                (Pedigree.Siblings(2, withParents: true), 0.01),
                (Pedigree.Clan(children: 5, grandchildren: 4), 0.011)
            ),
        };

    /// <param name="families">The subjects.</param>
    /// <param name="seed">Of the draws.</param>
    /// <param name="effects">What markers add to each subject's log hazard.</param>
    public Cohort Draw(SimulatedFamilies families, int seed, double[]? effects = null)
    {
        double[] risks = families.Risks(new(~seed), Inherited, Shared);
        Cohort cohort = (Outcomes with { Subjects = families.Subjects }).Draw(seed, i => risks[i] + (effects?[i] ?? 0));
        return Design?.Apply(cohort, families) ?? cohort;
    }

    public DroppedMarkers Markers(SimulatedFamilies families, IReadOnlyList<long> seeds) =>
        new(families, seeds, _ => Frequency) { AreDosages = Dosages };

    /// <summary>Screens the same null markers in one cohort twice, and adds them to two tallies.</summary>
    /// <returns>The screen that allowed for relatives.</returns>
    public ScreenResult ScreenNulls(int seed, long markers, NullTally? without, NullTally with)
    {
        SimulatedFamilies families = Families();
        Cohort cohort = Draw(families, seed);
        using var job = new Job(new CpuBackend(1));
        NullModel model = Outcomes.FitNull(cohort, job);
        (List<long> seeds, List<int> counts) = Thin(families, model, (long)seed << 32, markers);
        DroppedMarkers set = Markers(families, seeds);
        ScreenResult Run(Kinships? relatives)
        {
            var options = new ScreenOptions { RefitBelow = 1e-5, Relatives = relatives };
            return Screener.Run(model, new(cohort.Ids, set), set, options, job);
        }

        without?.Add(Run(null).Markers.Zip(counts));
        ScreenResult result = Run(Kinships.FromPairs(families.Pairs));
        with.Add(result.Markers.Zip(counts));
        return result;
    }

    /// <summary>The seeds of the markers to screen, and how many each stands for.</summary>
    private (List<long> Seeds, List<int> Counts) Thin(
        SimulatedFamilies families,
        NullModel model,
        long first,
        long count
    )
    {
        double[] residuals = new double[families.Subjects];
        double[] curvature = new double[families.Subjects];
        foreach ((int row, int subject) in model.Rows.Index())
        {
            residuals[subject] = model.Residuals(0)[row];
            curvature[subject] = model.Curvature(0, 0)[row];
        }

        DroppedMarkers source = Markers(families, []);
        List<(int Subject, int Copies)> carriers = [];
        bool IsOrdinary(long seed)
        {
            source.Drop(seed, carriers);
            double score = 0;
            double information = 0;
            foreach ((int subject, int copies) in carriers)
            {
                score += copies * residuals[subject];
                information += copies * copies * curvature[subject];
            }

            // A low score means more than its z says.
            return Math.Abs(score) * (score < 0 ? 1.1 : 0.9) < Ordinary * Math.Sqrt(information);
        }

        (List<long> Seeds, List<int> Counts) kept = ([], []);
        for (long seed = first; seed < first + count; seed++)
        {
            int weight = IsThinned && IsOrdinary(seed) ? Thinning : 1;
            if (seed % weight != 0)
                continue;
            kept.Seeds.Add(seed);
            kept.Counts.Add(weight);
        }

        return kept;
    }
}

/// <summary>The p-values of null markers, each of which may stand for several.</summary>
internal sealed class NullTally
{
    private readonly List<(double Own, double OfRatio, int Count)> tested = [];

    /// <summary>The chi-squared value of the median p-value over its null median.</summary>
    public double Inflation
    {
        get
        {
            double[] all = [.. tested.SelectMany(each => Enumerable.Repeat(each.Own, each.Count)).Order()];
            return LogTails.ChiSquareQuantile(all[all.Length / 2], 1) / LogTails.ChiSquareQuantile(Math.Log(0.5), 1);
        }
    }

    private double Total => tested.Sum(each => (double)each.Count);

    public void Add(IEnumerable<(MarkerResult Row, int Count)> results)
    {
        foreach ((MarkerResult row, int count) in results.Where(each => each.Row.Source != PValueSource.None))
        {
            double ratio = row.Estimates[0] / row.StandardErrors[0];
            tested.Add((-row.NegLog10P * Math.Log(10), LogTails.ChiSquare(ratio * ratio, 1), count));
        }
    }

    /// <summary>Rejections over the nominal number.</summary>
    public double Rejected(double level) =>
        tested.Where(each => each.Own < Math.Log(level)).Sum(each => each.Count) / Total / level;

    /// <summary>The same for the estimate over its standard error, as a meta-analysis takes it.</summary>
    public double RejectedByRatio(double level) =>
        tested.Where(each => each.OfRatio < Math.Log(level)).Sum(each => each.Count) / Total / level;
}
