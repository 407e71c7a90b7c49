using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening.Relatives;

/// <summary>
/// What the variances of a screen's tests and estimates are multiplied by because subjects are related. It follows from
/// the null model's residuals, so it serves every family.
/// </summary>
internal sealed class RelativesAllowance
{
    // Where the nuisance parameters take more of the relatives' likeness out of a marker's information, they compare
    // relatives with each other, and a rare marker's information has allowed for its groups already.
    private const double MostExplained = 0.05;

    private readonly Lazy<RareFactor>? rare;

    private RelativesAllowance(NullModel model, KinshipGraph graph, Kinships kinships)
    {
        CommonFactor common = graph.Pairs == 0 ? new(1, 1, 1) : CommonFactor.Of(model, graph);
        Factor = common.Value;
        if (graph.Pairs > 0 && common.OfInformation > 1 - MostExplained)
            rare = new(() => new(graph, new(model), common));
        Summary = new()
        {
            Pairs = graph.Pairs,
            Subjects = graph.Related,
            IdenticalPairs = graph.IdenticalPairs,
            UnmatchedPairs = kinships.Count - graph.Pairs,
            DistantPairs = kinships.Distant,
            VarianceFactor = Factor,
        };
    }

    /// <summary>That of a common marker.</summary>
    public double Factor { get; }

    public RelativesSummary Summary { get; }

    /// <summary>Null if the options name no relatives.</summary>
    /// <param name="model">The null fit.</param>
    /// <param name="positions">Where each of its rows stands among the markers' subjects.</param>
    /// <param name="markers">Has the ids.</param>
    /// <param name="options">Has the pairs.</param>
    /// <param name="job">Takes the warnings.</param>
    public static RelativesAllowance? Of(
        NullModel model,
        int[] positions,
        MarkerSet markers,
        ScreenOptions options,
        Job job
    )
    {
        if (options.Relatives is not { } kinships)
            return null;
        Check(model);
        var graph = KinshipGraph.Of(kinships, markers, positions);
        foreach (string warning in kinships.Warnings)
            job.Warn(warning);
        if (graph.Pairs == 0)
            job.Warn($"No two analysed subjects are related according to {kinships.Source}, so no test has changed.");
        else if (!markers.IsGenotypes)
            job.Warn("The allowance for relatives takes the table's markers to be inherited as genotypes are.");
        return new(model, graph, kinships);
    }

    /// <summary>A marker's own factor, which differs from <see cref="Factor"/> if it is rare.</summary>
    public double FactorOf(Carriers marker) => rare?.Value.Of(marker) ?? Factor;

    /// <summary>A test that has <see cref="Factor"/>, with the marker's own in its place.</summary>
    public MarkerScore WithOwnFactor(MarkerScore score, Carriers marker) =>
        score.WithVarianceTimes(FactorOf(marker) / Factor);

    private static void Check(NullModel model)
    {
        if (model.Sandwich?.Clusters is not null)
        {
            throw new InputException(
                "A screen takes relatives or clusters, but not both: relatives in one cluster would be allowed for "
                    + "twice. Leave out one of them. Centres can be strata or covariates instead."
            );
        }

        if (model.Effects.Count > 1)
            throw new InputException("A screen with relatives takes one effect a marker, and not separate effects.");
        if (model.Frequencies.AsSpan().ContainsAnyExcept(0, 1))
        {
            throw new InputException(
                "A screen with relatives takes no frequency weights but 0 and 1, because a kinship is between two "
                    + "people. If the weights undo the sampling, give them as sampling weights."
            );
        }
    }
}
