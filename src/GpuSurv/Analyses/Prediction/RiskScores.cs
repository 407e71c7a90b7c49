using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Matches new subjects' columns to a model's coefficients, and centres them at the means of the fitted data.
/// </summary>
internal sealed class RiskScores
{
    private readonly IReadOnlyList<Coefficient> coefficients;
    private readonly double[]?[] columns;
    private readonly int[] effects;

    public RiskScores(FitResult fit, IReadOnlyList<Covariate> covariates, int rows)
    {
        coefficients = fit.Coefficients;
        effects = Effects(fit);
        var byName = covariates.ToLookup(covariate => covariate.Name, StringComparer.Ordinal);
        columns = [.. coefficients.Select(coefficient => Column([.. byName[coefficient.Name]], rows))];
        if (Absent(effects) is [_, ..] absent)
        {
            throw new InputException(
                $"The new subjects lack columns that the model uses: {string.Join(", ", absent.Take(10))}. Add them."
            );
        }
    }

    /// <summary>
    /// The positions of the coefficients that move a prediction. NaN marks a column that the fit left out.
    /// </summary>
    public static int[] Effects(FitResult fit) =>
        [
            .. Enumerable
                .Range(0, fit.Coefficients.Count)
                .Where(j => fit.Coefficients[j].Estimate is not (0 or double.NaN)),
        ];

    public string[] Absent(IEnumerable<int> positions) =>
        [.. positions.Where(j => columns[j] is null).Select(j => coefficients[j].Name)];

    public bool Lacks(int row, IEnumerable<int> positions) => positions.Any(j => double.IsNaN(columns[j]![row]));

    public bool LacksEffect(int row) => Lacks(row, effects);

    public double Centred(int row, int position) => columns[position]![row] - coefficients[position].Mean;

    public double Of(int row)
    {
        double sum = 0;
        foreach (int j in effects)
            sum += coefficients[j].Estimate * Centred(row, j);
        return sum;
    }

    /// <summary>Every row's score, a column at a time, which is several times as fast.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] All(int rows)
    {
        double[] scores = new double[rows];
        foreach (int j in effects)
        {
            double[] values = columns[j]!;
            double estimate = coefficients[j].Estimate;
            double mean = coefficients[j].Mean;
            for (int row = 0; row < rows; row++)
                scores[row] += estimate * (values[row] - mean);
        }

        return scores;
    }

    private static double[]? Column(Covariate[] matches, int rows)
    {
        if (matches.Length == 0)
            return null;
        var (name, values) = matches[0];
        if (matches.Length > 1)
            throw new InputException($"Two columns are named '{name}'. Remove one.");
        if (values.Count != rows)
            throw new InputException($"Column '{name}' has {values.Count} values, but there are {rows} subjects.");
        double[] column = values as double[] ?? [.. values];
        for (int row = 0; row < rows; row++)
        {
            if (double.IsInfinity(column[row]))
            {
                throw new InputException(
                    $"Row {row + 1}, column '{name}': the value is infinite. Give a number, or NaN if it is missing."
                );
            }
        }
        return column;
    }
}
