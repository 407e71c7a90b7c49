namespace GpuSurv.Engine.Samples;

/// <summary>Gives each independent unit its cross-validation fold.</summary>
internal static class FoldDealer
{
    /// <summary>The user's labels, numbered from 0. They must keep each unit whole.</summary>
    public static int[] Given(int[] labels, IndependentUnits units)
    {
        int[] distinct = [.. labels.Distinct().Order()];
        if (distinct.Length < 2)
            throw new InputException("The fold column has one value only; cross-validation needs at least two folds.");
        int[] foldOf = [.. Enumerable.Repeat(-1, units.Count)];
        for (int row = 0; row < labels.Length; row++)
        {
            int unit = units.Of(row);
            int fold = Array.BinarySearch(distinct, labels[row]);
            if (foldOf[unit] >= 0 && foldOf[unit] != fold)
                throw Split(units, unit, distinct[foldOf[unit]], labels[row]);
            foldOf[unit] = fold;
        }

        return foldOf;
    }

    /// <summary>Shuffles the units with events, then the rest, and deals them out in turn.</summary>
    /// <param name="population">The units.</param>
    /// <param name="folds">How many folds there are.</param>
    /// <param name="byCopy">Whether each copy of a unit takes a turn. The result is then its first copy's fold.</param>
    /// <param name="key">Fixes the shuffle.</param>
    public static int[] Deal(Population population, int folds, bool byCopy, long key)
    {
        IndependentUnits units = population.Units;
        int count = byCopy ? (int)units.Total : units.Count;
        if (folds > count)
        {
            throw new InputException(
                $"There are {folds} folds but only {count} subjects or clusters. "
                    + "Use fewer folds, or tune by aic or bic."
            );
        }

        bool[] hasEvent = new bool[units.Count];
        for (int row = 0; row < population.Count; row++)
            hasEvent[units.Of(row)] |= population.HasEvent[row];
        int[] order = [.. Enumerable.Range(0, units.Count)];
        double[] ranks = Array.ConvertAll(order, unit => CounterRandom.Uniform(key, unit) + (hasEvent[unit] ? 0 : 1));
        Array.Sort(ranks, order);

        int[] foldOf = new int[units.Count];
        int dealt = 0;
        foreach (int unit in order)
        {
            foldOf[unit] = dealt % folds;
            dealt += byCopy ? (int)units.Frequencies[unit] : 1;
        }

        return foldOf;
    }

    private static InputException Split(IndependentUnits units, int unit, int first, int second)
    {
        string whose = units.ClusterNames is { } names ? $"cluster '{names[unit]}'" : "one id";
        return new(
            $"The rows of {whose} lie in folds {Math.Min(first, second)} and {Math.Max(first, second)}, so they would "
                + "be held out against each other. Give them one fold, or leave out the fold column."
        );
    }
}
