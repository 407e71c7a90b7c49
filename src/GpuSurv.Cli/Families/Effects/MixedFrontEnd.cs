namespace GpuSurv.Cli;

internal sealed class MixedFrontEnd : RandomEffectsFrontEnd
{
    private static readonly Flag Cluster = new(
        "--cluster",
        "COLUMN",
        "Rows with one value here may be dependent. Default: the id."
    );
    private static readonly Flag Transforms = new("--transform", "NAME", "ph, po, log:R or boxcox:RHO. Default: ph.");

    public override string Name => MixedFamily.ModelName;

    public override string Title => "Transformation model with random effects";

    public override IEnumerable<Flag> OwnFlags => [Cluster, Transforms, .. base.OwnFlags];

    public override IEnumerable<Flag> CommonFlags => base.CommonFlags.Union(Flags.EventColumns);

    public override string RatioName(FitResult fit) =>
        fit.RandomEffects?.BaselinesAtMeans.Select(baseline => baseline.Transform).Distinct().ToArray() switch
        {
            [var only] when only == Transform.ProportionalHazards => "Hazard ratio",
            [var only] when only == Transform.ProportionalOdds => "Odds ratio",
            _ => base.RatioName(fit),
        };

    public override FitRun Fit(Invocation invocation)
    {
        if (!invocation.Has(EventType))
            invocation.Refuse($"without {EventType}", Shared);
        MixedModel model = WithTransforms(invocation.List(Transforms) ?? []) with { Nodes = invocation.Integer(Nodes) };
        var data = CohortInput.Read(invocation, Reading(invocation) with { Cluster = invocation.Text(Cluster) });
        string[] Named(Flag flag) =>
            Columns(invocation, flag, data.Cohort.Covariates, data.Cohort.Factors, data.Cohort.History);
        var options = FitSettings.Fit(
            invocation,
            new FitOptions { Model = model with { RandomSlopes = Named(Random), SharedCovariates = Named(Shared) } }
        );
        return new(Survival.Fit(data.Cohort, options, invocation.Progress, invocation.Cancellation))
        {
            Summary = data.Summary,
        };
    }

    /// <summary>Each item is TYPE=NAME, or a name for all other types.</summary>
    private static MixedModel WithTransforms(IReadOnlyList<string> items)
    {
        Dictionary<string, Transform> byType = [];
        foreach (string item in items)
        {
            int sign = item.LastIndexOf('=');
            if (!byType.TryAdd(item[..Math.Max(0, sign)].Trim(), Transform.Parse(item[(sign + 1)..].Trim())))
                throw new InputException(
                    $"{Transforms} gives an event type two transformations. Name the types, as in 'a=ph,b=po'."
                );
        }

        return new()
        {
            Transform = byType.Remove("", out Transform? rest) ? rest : Transform.ProportionalHazards,
            TypeTransforms = byType,
        };
    }
}
