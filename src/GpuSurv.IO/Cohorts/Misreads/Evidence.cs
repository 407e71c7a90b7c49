using System.Text.RegularExpressions;
using MathNet.Numerics;

namespace GpuSurv.IO;

/// <summary>
/// What the checks for a misread table share. Each looks for a pattern in the values, and speaks if a clean table would
/// hardly ever show it by chance. A column's name only lowers that bar, for tables too small to reach it.
/// </summary>
internal static partial class Evidence
{
    /// <summary>
    /// The chance, over all of a table's columns, that is tolerated for a pattern that no covariate's effect can cause.
    /// </summary>
    public const double Structural = 1e-6;

    /// <summary>
    /// The same for agreement with the outcome, which a strong effect in a small cohort makes far likelier than chance
    /// does.
    /// </summary>
    public const double Predictive = 1e-12;

    /// <summary>
    /// Whether it is too unlikely that <paramref name="drawn"/> random rows all fall among <paramref name="marked"/>
    /// given ones.
    /// </summary>
    public static bool IsBeyondChance(int rows, int marked, int drawn, double tolerated) =>
        SpecialFunctions.BinomialLn(marked, drawn) - SpecialFunctions.BinomialLn(rows, drawn) < Math.Log(tolerated);

    /// <summary>Equal for two cells of a column that hold the same number or word, or that are both missing.</summary>
    public static long Key(this Column column, int row)
    {
        if (column.IsMissing(row))
            return BitConverter.DoubleToInt64Bits(double.NaN);

        // Adding zero turns −0 into 0. A word is a NaN whose payload must stay as it is.
        double cell = column.Cells[row];
        return BitConverter.DoubleToInt64Bits(column.IsWord(row) ? cell : cell + 0.0);
    }

    /// <summary>
    /// A row for each of the values that some rows hold; null as soon as there are more than <paramref name="most"/>.
    /// </summary>
    public static int[]? Levels(this Column column, IEnumerable<int> rows, int most)
    {
        int[] levels = [.. rows.Where(row => !column.IsMissing(row)).DistinctBy(column.Key).Take(most + 1)];
        return levels.Length > most ? null : levels;
    }

    public static bool IsNamedAsStatus(this Column column) => StatusName().IsMatch(column.Name);

    [GeneratedRegex(
        @"^((\w+[_.])?(event|cens|censor|censored|censoring|cnsr)|((os|pfs|event)[_.])?status"
            + "|delta|died|death|dead|fail|failed|failure|fustat|outcome)([_.]?(ind|indicator|flag|observed))?$",
        RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture
    )]
    private static partial Regex StatusName();
}
