using GpuSurv.Contracts;
using GpuSurv.Families.Effects;

namespace GpuSurv.Cli;

internal sealed class MixedFrontEnd : RandomEffectsFrontEnd
{
    public override Family Family { get; } = new MixedFamily(new());

    public override BaselineTable BaselineTable => EffectBaselines.Table;

    public override IEnumerable<Flag> OwnFlags => [Flags.Transform, .. base.OwnFlags];

    public override IEnumerable<Flag> OutcomeFlags => Flags.EventColumns;

    public override string RatioName(FitResult fit)
    {
        Transform[] transforms = [.. fit.RandomEffects?.Parameters.Transforms.Distinct() ?? []];
        return RatioNames.Of(transforms is [var only] ? only : null);
    }

    public override FitRun Fit(Invocation invocation, FitOptions options)
    {
        if (!invocation.Has(Flags.EventType))
            invocation.Refuse($"without {Flags.EventType}", Flags.Shared);
        MixedModel model = WithTransforms(invocation.List(Flags.Transform) ?? []) with
        {
            Nodes = invocation.Integer(Nodes),
        };
        CohortData data = CohortInput.Read(invocation);
        var names = CovariateNames.Of(data.Cohort);
        model = model with
        {
            RandomSlopes = RandomSlopes(invocation, names),
            SharedCovariates = names.Named(invocation, Flags.Shared) ?? [],
        };
        FitResult fit = Survival.Fit(
            data.Cohort,
            options with
            {
                Model = model,
            },
            invocation.Progress,
            invocation.Cancellation
        );
        return new(fit) { Summary = data.Summary };
    }

    /// <summary>Each item is TYPE=NAME, or a name for all other types.</summary>
    private static MixedModel WithTransforms(IReadOnlyList<string> items)
    {
        Dictionary<string, Transform> byType = [];
        foreach (string item in items)
        {
            int sign = item.LastIndexOf('=');
            string type = item[..Math.Max(0, sign)].Trim();
            var transform = Transform.Parse(item[(sign + 1)..].Trim());
            if (!byType.TryAdd(type, transform))
            {
                throw new InputException(
                    $"{Flags.Transform} gives an event type two transformations. Name the types, as in 'a=ph,b=po'."
                );
            }
        }

        return new()
        {
            Transform = byType.Remove("", out Transform? rest) ? rest : Transform.ProportionalHazards,
            TypeTransforms = byType,
        };
    }
}
