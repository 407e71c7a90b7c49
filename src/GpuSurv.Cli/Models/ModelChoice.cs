using GpuSurv.Catalog;
using GpuSurv.Contracts;
using GpuSurv.Data;

namespace GpuSurv.Cli;

/// <summary>The models that one command works with, and the flags that each takes there.</summary>
/// <param name="command">The command's name.</param>
/// <param name="needs">What a family must accept for the command to apply.</param>
/// <param name="candidates">The front ends to choose from.</param>
/// <param name="flagsOf">A model's flags under the command.</param>
internal sealed class ModelChoice<T>(
    string command,
    Feature needs,
    IReadOnlyList<T> candidates,
    Func<T, IEnumerable<Flag>> flagsOf
)
    where T : ModelFrontEnd
{
    private readonly T[] models = [.. candidates.Where(model => model.Family.Accepts.HasFlag(needs))];

    /// <summary>--model, with help that lists the models.</summary>
    public Flag ModelFlag =>
        Flags.Model with
        {
            Help = $"One of {Names(models)}. Default: {FamilyCatalog.Default.Name}.",
        };

    /// <summary>The flags of all the models. The help of a flag that some do not take says which do.</summary>
    public IEnumerable<Flag> AllFlags => Uses().Select(use => NamingModels(use.Flag, use.Takers));

    /// <summary>The model that --model names. Refuses any flag that only other models take.</summary>
    public T Choose(Invocation invocation)
    {
        string name = invocation.Text(Flags.Model) ?? FamilyCatalog.Default.Name;
        string choices = $"Choose from {Names(models)}.";
        Family family = FamilyCatalog.Find(name.ToLowerInvariant())
            ?? throw new InputException($"{Flags.Model} cannot be '{name}'. {choices}");
        T model = Array.Find(models, each => each.Name == family.Name)
            ?? throw new InputException(
                $"{command} does not work with the {family.Name} model{Reason(family, needs)}. {choices}"
            );
        RefuseOthers(invocation, model);
        return model;
    }

    /// <summary>Refuses the first flag that only other models take, and names them.</summary>
    public void RefuseOthers(Invocation invocation, T model)
    {
        foreach ((Flag flag, T[] takers) in Uses())
        {
            if (!invocation.Has(flag) || takers.Contains(model))
                continue;
            string reason = Reason(model.Family, FeatureFlags.Behind(flag));
            throw new InputException(
                $"{flag} does not apply to the {model.Name} model{reason}. "
                    + $"Leave it out, or choose a model that takes it: {Names(takers)}."
            );
        }
    }

    private static string Names(IEnumerable<T> some) => string.Join(", ", some.Select(model => model.Name));

    private static string Reason(Family family, Feature refused) =>
        family.WhyNot(refused) is { } why ? $", since {why}" : "";

    private IEnumerable<(Flag Flag, T[] Takers)> Uses() =>
        models
            .SelectMany(flagsOf, (model, flag) => (Model: model, Flag: flag))
            .GroupBy(use => use.Flag.Name)
            .Select(uses => (uses.First().Flag, uses.Select(use => use.Model).Distinct().ToArray()));

    /// <summary>
    /// Adds the shorter of two lists to a flag's help: the models that take it, or those that do not.
    /// </summary>
    private Flag NamingModels(Flag flag, T[] takers)
    {
        T[] others = [.. models.Except(takers)];
        if (others.Length == 0)
            return flag;
        string scope = others.Length < takers.Length ? $"Not for {Names(others)}." : $"For {Names(takers)}.";
        return flag with { Help = $"{flag.Help} {scope}" };
    }
}
