using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Selecting;

/// <summary>Which coefficients a penalty acts on, how strongly, and in which groups.</summary>
internal sealed class PenaltyTargets
{
    private readonly Likelihood likelihood;

    public PenaltyTargets(Likelihood likelihood, SelectOptions options, bool grouped)
    {
        this.likelihood = likelihood;
        IReadOnlyList<DesignColumn> columns = likelihood.Columns;
        int[] all = [.. Enumerable.Range(0, columns.Count)];
        IEnumerable<int> alwaysFree = all.Where(j => columns[j].IsAlwaysFree);
        int[] unpenalised = [.. options.Unpenalized.SelectMany(Find).Union(alwaysFree).Order()];
        LeftOut = Estimator.LeftOut(likelihood, unpenalised);
        Free = [.. unpenalised.Except(LeftOut)];
        Penalised = [.. all.Except(unpenalised).Where(j => !columns[j].IsConstant)];
        if (Penalised.Length == 0)
        {
            throw new InputException(
                "There is nothing to select: no penalised covariate varies. Use an unpenalised fit."
            );
        }
        Factors = new double[columns.Count];
        foreach (int j in Penalised)
            Factors[j] = options.Standardize ? 1 : 1 / columns[j].Scale;
        Groups = grouped ? Group(options.Groups) : [.. Penalised.Select(int[] (j) => [j])];
    }

    /// <summary>Unpenalised coefficients whose columns are constant or repeat others.</summary>
    public int[] LeftOut { get; }

    public int[] Free { get; }

    public int[] Penalised { get; }

    /// <summary>By coefficient, as <see cref="Blocks.Factors"/>.</summary>
    public double[] Factors { get; }

    public IReadOnlyList<int[]> Groups { get; }

    public ParameterLayout Layout(Workspace workspace) =>
        new(workspace, likelihood, [.. Free.Select(int[] (j) => [j]), .. Groups], Factors);

    /// <summary>Each penalised coefficient on its own, and on the scale of its standardised column.</summary>
    public ParameterLayout RidgeLayout(Workspace workspace)
    {
        double[] factors = Array.ConvertAll(Factors, factor => factor == 0 ? 0.0 : 1);
        return new(workspace, likelihood, Free.Concat(Penalised).Select(int[] (j) => [j]), factors);
    }

    /// <summary>
    /// The coefficients that a name stands for: one, those of one covariate, or those of a factor's levels.
    /// </summary>
    private int[] Find(string name)
    {
        HashSet<string> names =
        [
            name,
            .. likelihood.Factors.Where(factor => factor.Name == name).SelectMany(factor => factor.IndicatorNames),
        ];
        bool IsNamed(int j) => likelihood.Columns[j].Name == name || names.Contains(Source(j));
        int[] found = [.. Enumerable.Range(0, likelihood.Columns.Count).Where(IsNamed)];
        return found.Length > 0 ? found : throw new InputException($"'{name}' is not one of the covariates.");
    }

    /// <summary>The covariate behind a coefficient.</summary>
    private string Source(int j) => likelihood.Columns[j].Source ?? likelihood.Columns[j].Name;

    /// <summary>The user's groups, and then one for each factor or covariate that is left.</summary>
    private List<int[]> Group(IReadOnlyList<IReadOnlyList<string>> given)
    {
        List<int[]> groups = [];
        HashSet<int> taken = [];
        foreach (IReadOnlyList<string> names in given)
        {
            int[] members = [.. names.SelectMany(Find).Distinct().Where(j => Factors[j] != 0)];
            foreach (int j in members)
            {
                if (!taken.Add(j))
                {
                    throw new InputException(
                        $"'{likelihood.Columns[j].Name}' is in two groups; groups must not overlap."
                    );
                }
            }

            groups.Add(members);
        }

        Dictionary<string, string> factorOf = [];
        foreach (Factor factor in likelihood.Factors)
        {
            foreach (string indicator in factor.IndicatorNames)
                factorOf.TryAdd(indicator, factor.Name);
        }

        string Term(int j) => factorOf.GetValueOrDefault(Source(j), Source(j));
        groups.AddRange(Penalised.Except(taken).GroupBy(Term).Select(group => group.ToArray()));
        return groups.FindAll(group => group.Length > 0);
    }
}
