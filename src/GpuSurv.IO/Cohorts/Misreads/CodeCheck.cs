using MathNet.Numerics.Statistics;

namespace GpuSurv.IO;

/// <summary>Finds codes for 'missing' and 'never' that are read as values.</summary>
internal static class CodeCheck
{
    /// <summary>31 December 9999, as a spreadsheet's serial number and as one number.</summary>
    private const double LastSerialDate = 2_958_465;
    private const double LastPackedDate = 99_991_231;

    /// <summary>A time that is this many times the next longest stands apart.</summary>
    private const double TimeGap = 3;

    /// <summary>
    /// A code stands apart if this many standard deviations of the other values lie between it and the nearest of them.
    /// </summary>
    private const double ValueGap = 4;

    /// <summary>Fewer values do not show what their range is.</summary>
    private const int FewestValues = 10;

    /// <summary>
    /// A long tail can put one or two true values far out, but hardly this many on one code with nothing near it.
    /// </summary>
    private const int FewestRepeats = 3;

    /// <summary>
    /// A single large code must be this many times the largest of the other values, to be out of a long tail's reach.
    /// </summary>
    private const double BeyondTails = 10;

    public static bool IsNines(double value) =>
        value >= 99 && !Column.Spell(value).AsSpan().ContainsAnyExcept('9', '.');

    /// <summary>
    /// Warns of a date or number that looks like a code for 'never'. Among right ends, it is enough that it repeats.
    /// </summary>
    /// <returns>Whether it warned.</returns>
    public static bool OfTimes(Clock clock, Column column, ReadOptions options, ReadLog log, bool rightEnds)
    {
        if (clock.FarDates(column) is [var date, ..] far)
        {
            string rows = Wording.Count(far.Count(other => other == date), "row");
            log.Doubt(
                $"column {Wording.Quote(column.Name)} has the date {date} in {rows}, which is read as a real day. "
                    + $"If it stands for an open end or a visit that never came, use --open-code {date}."
            );
            return true;
        }
        double[] times = Array.FindAll(column.Cells, time => double.IsFinite(time) && time != options.OpenCode);
        double largest = times.DefaultIfEmpty().Max();
        if (!IsNines(largest) && largest is not (LastSerialDate or LastPackedDate))
            return false;
        int count = times.Count(time => time == largest);
        double next = times.Where(time => time < largest).DefaultIfEmpty(largest).Max();
        bool isCode =
            (rightEnds && count > 1) || (largest > TimeGap * next && (count > 1 || times.Length >= FewestValues));
        if (isCode)
        {
            log.Doubt(
                $"column {Wording.Quote(column.Name)} has {largest}, the largest time, "
                    + $"in {Wording.Count(count, "row")}. "
                    + $"If {largest} stands for an open end, use --open-code {largest}."
            );
        }
        return isCode;
    }

    /// <summary>
    /// Warns of numeric covariates whose extreme values are usual codes, and stand apart from the rest.
    /// </summary>
    public static void OfCovariates(IEnumerable<Covariate> covariates, ReadLog log)
    {
        var found = covariates
            .Select(covariate => (covariate.Name, Codes: Codes((double[])covariate.Values)))
            .Where(entry => entry.Codes.Length > 0)
            .ToList();
        if (found.Count == 0)
            return;
        string names = Wording.List(found.Select(entry => Wording.Quote(entry.Name)));
        string codes = string.Join(',', found.SelectMany(entry => entry.Codes).Distinct().Order().Select(Column.Spell));
        log.Doubt(
            $"{names} {(found.Count == 1 ? "holds" : "hold")} "
                + $"{codes}, far from the other values, and it is read as a number. If it stands for a missing value, "
                + $"use --missing-code {codes}."
        );
    }

    private static double[] Codes(double[] values)
    {
        // Nearly every column is cleared by its extremes alone. Comparisons pass over NaN.
        double least = double.PositiveInfinity;
        double most = double.NegativeInfinity;
        foreach (double value in values)
        {
            least = value < least ? value : least;
            most = value > most ? value : most;
        }
        if (!IsCode(least) && !IsCode(most))
            return [];
        double[] suspects = [.. values.Distinct().Where(IsSuspect).Order()];
        bool IsSuspect(double value) => value < 0 ? IsCode(value) : IsCode(most) && GoesWith(most, value);
        double[] others = Array.FindAll(values, value => !double.IsNaN(value) && !IsSuspect(value));
        if (others.Length < FewestValues)
            return [];
        double low = others.Min();
        double high = others.Max();
        double spread = others.StandardDeviation();
        return spread == 0 ? [] : Array.FindAll(suspects, StandsApart);

        bool StandsApart(double code)
        {
            bool repeats = values.Count(value => value == code) >= FewestRepeats;
            if (code > 0)
                return code - high > ValueGap * spread && (repeats || code >= BeyondTails * Math.Max(high, 1));

            // Among values that are never negative, -9 is out of place however wide they are. -1 may be the low end of
            // a scale.
            bool farBelow = low - code > ValueGap * spread;
            if (low < 0)
                return farBelow && (repeats || code <= BeyondTails * low);
            return farBelow ? code < -1 || low > 1 : repeats && !suspects.Contains(-1);
        }
    }

    /// <summary>
    /// Beside 999 for 'missing', surveys write 'refused' and 'not known' as 997 and 998, or as 777 and 888.
    /// </summary>
    private static bool GoesWith(double nines, double value) =>
        nines > 0 && (nines - value is 0 or 1 or 2 || value == nines / 9 * 7 || value == nines / 9 * 8);

    /// <summary>The codes of PLINK, surveys and registries: -9 and its neighbours, -1, and runs of nines.</summary>
    private static bool IsCode(double value) =>
        value is -1 or -7 or -8 or -9 or -77 or -88 or 9 || (double.IsInteger(value) && IsNines(Math.Abs(value)));
}
