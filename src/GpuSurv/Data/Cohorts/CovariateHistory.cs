using GpuSurv.Data.Cohorts;

namespace GpuSurv;

/// <summary>
/// Covariates that change over time. A row's values hold after its start, up to and including the subject's next start.
/// </summary>
/// <param name="Ids">Each row's subject. Rows may come in any order.</param>
/// <param name="Starts">
/// Each row's start. Every subject needs a row that starts at time 0 or before, or, in the piecewise and Weibull
/// models, by its entry.
/// </param>
/// <param name="Covariates">The values, by row.</param>
public sealed record CovariateHistory(
    IReadOnlyList<string> Ids,
    IReadOnlyList<double> Starts,
    IReadOnlyList<Covariate> Covariates
)
{
    /// <summary>The categorical columns that some of the covariates encode.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>As <see cref="Cohort.Place"/>.</summary>
    internal Func<int, string>? Place { get; init; }

    /// <summary>Cuts rows into the segments in which nothing changes. Each row gets one at least.</summary>
    /// <param name="ids">Each row's subject.</param>
    /// <param name="until">For each row, the time after which its covariates do not matter.</param>
    /// <param name="since">For each row, the time before which they do not; null for 0.</param>
    /// <returns>The segments in order of row and time, and for each the history's row that holds in it.</returns>
    internal (Segment[] Segments, int[] Sources) Split(
        IReadOnlyList<string> ids,
        Func<int, double> until,
        Func<int, double>? since = null
    )
    {
        Check();
        Dictionary<string, List<int>> bySubject = RowsBySubject();
        List<Segment> segments = [];
        List<int> sources = [];
        for (int row = 0; row < ids.Count; row++)
        {
            double first = since?.Invoke(row) ?? 0;
            List<int> own = RowsOf(ids[row], first, bySubject);
            for (int k = 0; k < own.Count; k++)
            {
                double from = Math.Max(first, Starts[own[k]]);
                double to = k + 1 < own.Count ? Starts[own[k + 1]] : double.PositiveInfinity;
                if (to == Starts[own[k]])
                    throw Overlap(own[k], own[k + 1]);
                if (to <= first || (from > first && from >= until(row)))
                    continue;
                segments.Add(new(row, from, to));
                sources.Add(own[k]);
            }
        }

        return ([.. segments], [.. sources]);
    }

    /// <summary>
    /// Each subject's rows in order of time. They mostly stand together, so only the first of a run is looked up.
    /// </summary>
    private Dictionary<string, List<int>> RowsBySubject()
    {
        Dictionary<string, List<int>> bySubject = [];
        List<int>? own = null;
        for (int row = 0; row < Ids.Count; row++)
        {
            if (Ids[row] is not { } id)
                continue;
            if (own is null || id != Ids[row - 1])
            {
                own = bySubject.GetValueOrDefault(id) ?? [];
                bySubject[id] = own;
            }

            own.Add(row);
        }

        Comparison<int> byStart = (a, b) => Starts[a] == Starts[b] ? a.CompareTo(b) : Starts[a].CompareTo(Starts[b]);
        foreach (List<int> rows in bySubject.Values)
            rows.Sort(byStart);
        return bySubject;
    }

    /// <summary>A subject's rows, which must reach back to the first time that matters.</summary>
    private List<int> RowsOf(string? id, double first, Dictionary<string, List<int>> bySubject)
    {
        if (id is null || !bySubject.TryGetValue(id, out List<int>? own))
        {
            throw new InputException(
                $"Subject '{id}' has no history at time 0, nor at any other time. "
                    + "Give every subject a history row that starts at 0."
            );
        }

        if (Starts[own[0]] > first)
        {
            throw new InputException(
                $"{PlaceOf(own[0])}: subject '{id}' has no history at time {first}; the first row starts at "
                    + $"{Starts[own[0]]}. Add a row that starts at {first}."
            );
        }

        return own;
    }

    private InputException Overlap(int earlier, int later) =>
        new(
            $"{PlaceOf(later)}: the history rows of subject '{Ids[later]}' overlap: this one and {PlaceOf(earlier)} "
                + $"both start at {Starts[later]}. Keep one."
        );

    private string PlaceOf(int row) => Place?.Invoke(row) ?? $"History row {row + 1}";

    private void Check()
    {
        foreach ((string name, IReadOnlyList<double> values) in Covariates.Prepend(new("start", Starts)))
        {
            if (values.Count != Ids.Count)
            {
                throw new InputException(
                    $"The history has {Ids.Count:N0} ids but {values.Count:N0} values of '{name}'."
                );
            }
            for (int row = 0; row < values.Count; row++)
            {
                if (!double.IsFinite(values[row]))
                {
                    throw new InputException(
                        $"{PlaceOf(row)}: '{name}' is {values[row]}; a history's values must be finite."
                    );
                }
            }
        }
    }
}
