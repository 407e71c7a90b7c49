using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// Fills in one covariate from the subject's own least-squares line through its measured values. No other subject has a
/// say, so weighting subjects for a fold or a bootstrap replicate is the same as filling that sample afresh.
/// </summary>
internal sealed class GrowthCurve
{
    private readonly VisitGroups groups;
    private readonly double[]? levels;
    private readonly bool carried;

    // The line of the subject who was last asked for, since a subject's rows come together.
    private int fitted = -1;
    private double meanTime;
    private double meanValue;
    private double slope;

    /// <param name="groups">The visits.</param>
    /// <param name="covariate">Its values by row.</param>
    /// <param name="levels">Those of an ordinal covariate, rising: a filled value is the nearest.</param>
    /// <param name="carried">
    /// For a factor's indicator, which has no trend: the last measured value is carried forward, or else the first
    /// back.
    /// </param>
    public GrowthCurve(VisitGroups groups, Covariate covariate, double[]? levels, bool carried)
    {
        this.groups = groups;
        this.levels = levels;
        this.carried = carried;
        Measured = covariate.Values as double[] ?? [.. covariate.Values];
        if (TensorPrimitives.IsInfinityAny<double>(Measured))
        {
            throw groups.Data.Error(
                Array.FindIndex(Measured, double.IsInfinity),
                $"'{covariate.Name}' is infinite. Give a number, or NaN if it was not measured."
            );
        }
    }

    /// <summary>By row of the data.</summary>
    public double[] Measured { get; }

    /// <summary>The value that was measured at a time, or else the filled one.</summary>
    public double At(int subject, double time)
    {
        foreach (int row in groups.RowsOf(subject))
        {
            if (groups.Times[row] == time && !double.IsNaN(Measured[row]))
                return Measured[row];
        }

        return Fill(subject, time);
    }

    /// <summary>NaN if the subject has no measured value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Fill(int subject, double time)
    {
        if (carried)
            return Carry(subject, time);
        if (subject != fitted)
            Fit(subject);
        double value = meanValue + slope * (time - meanTime);
        return levels is null || double.IsNaN(value) ? value : levels[VisitSchedule.Nearest(levels, value)];
    }

    private double Carry(int subject, double time)
    {
        double value = double.NaN;
        foreach (int row in groups.RowsOf(subject))
        {
            if (!double.IsNaN(Measured[row]) && (groups.Times[row] <= time || double.IsNaN(value)))
                value = Measured[row];
        }

        return value;
    }

    // Welford's (1962) running means keep a constant exactly constant, and lose nothing on values far from zero.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fit(int subject)
    {
        double count = 0;
        double times = 0;
        double values = 0;
        double squares = 0;
        double products = 0;
        foreach (int row in groups.RowsOf(subject))
        {
            double value = Measured[row];
            double time = groups.Times[row];
            double step = time - times;
            if (double.IsNaN(value))
                continue;
            count++;
            double share = 1 / count;
            times += step * share;
            values += (value - values) * share;
            squares += step * (time - times);
            products += step * (value - values);
        }

        fitted = subject;
        meanTime = times;
        meanValue = count == 0 ? double.NaN : values;
        slope = squares > 0 ? products / squares : 0;
    }
}
