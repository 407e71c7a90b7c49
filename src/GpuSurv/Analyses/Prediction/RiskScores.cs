using System.Runtime.CompilerServices;
using GpuSurv.Data.Cohorts;

namespace GpuSurv.Analyses.Prediction;

/// <summary>
/// Matches new subjects' columns to a model's coefficients and offset, and centres them at the means of the fitted
/// data. A row is a subject or, along a history, a segment.
/// </summary>
internal sealed class RiskScores
{
    private readonly IReadOnlyList<Coefficient> coefficients;
    private readonly NewSubjects subjects;

    // By coefficient; null where the subjects lack the column.
    private readonly double[]?[] columns;

    // What moves a prediction: the coefficients that are not zero, and the offset.
    private readonly (Coefficient Term, double[] Values)[] terms;

    public RiskScores(FitResult fit, NewSubjects subjects)
    {
        coefficients = fit.Coefficients;
        this.subjects = subjects;
        var byName = subjects.Covariates.ToLookup(covariate => covariate.Name, StringComparer.Ordinal);
        columns = [.. coefficients.Select(coefficient => Column([.. byName[coefficient.Name]]))];
        int[] effects = Effects(fit);
        string[] absent = Absent(effects);
        if (absent.Length > 0)
            throw new InputException($"The new subjects lack columns that the model uses: {List(absent)}. Add them.");
        terms = Array.ConvertAll(effects, j => (coefficients[j], columns[j]!));
        if (fit.Offset is { } offset)
            terms = [.. terms, (offset, OffsetColumn(offset.Name, byName))];
    }

    /// <summary>
    /// The positions of the coefficients that move a prediction. NaN marks a column that the fit left out.
    /// </summary>
    public static int[] Effects(FitResult fit)
    {
        bool HasEffect(int j) => fit.Coefficients[j].Estimate is not (0 or double.NaN);
        return [.. Enumerable.Range(0, fit.Coefficients.Count).Where(HasEffect)];
    }

    /// <summary>The first few of some names, for a message.</summary>
    public static string List(IEnumerable<string> names)
    {
        const int MostListed = 10;
        return string.Join(", ", names.Take(MostListed));
    }

    /// <summary>The names of those among some coefficients whose columns the subjects lack.</summary>
    public string[] Absent(IEnumerable<int> positions) =>
        [.. positions.Where(j => columns[j] is null).Select(j => coefficients[j].Name)];

    /// <summary>Whether a row misses the value for one of some coefficients, whose columns are there.</summary>
    public bool Lacks(int row, IEnumerable<int> positions) => positions.Any(j => double.IsNaN(columns[j]![row]));

    /// <summary>Whether a row misses a value that its score needs.</summary>
    public bool LacksEffect(int row) => Array.Exists(terms, term => double.IsNaN(term.Values[row]));

    public double Centred(int row, int position) => columns[position]![row] - coefficients[position].Mean;

    /// <summary>The linear predictor, less that at the means.</summary>
    public double Of(int row)
    {
        double sum = 0;
        foreach ((Coefficient term, double[] values) in terms)
            sum += term.Estimate * (values[row] - term.Mean);
        return sum;
    }

    /// <summary>Every row's score, a column at a time, which is several times as fast.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] All()
    {
        double[] scores = new double[subjects.ValueCount];
        foreach ((Coefficient term, double[] values) in terms)
        {
            double estimate = term.Estimate;
            double mean = term.Mean;
            for (int row = 0; row < scores.Length; row++)
                scores[row] += estimate * (values[row] - mean);
        }

        return scores;
    }

    private double[] OffsetColumn(string name, ILookup<string, Covariate> byName)
    {
        Covariate[] matches = subjects.Offset?.Name == name ? [subjects.Offset] : [.. byName[name]];
        return Column(matches)
            ?? throw new InputException($"The new subjects lack the column '{name}', the model's offset. Add it.");
    }

    private double[]? Column(Covariate[] matches)
    {
        if (matches.Length == 0)
            return null;
        (string name, IReadOnlyList<double> values) = matches[0];
        if (matches.Length > 1)
            throw new InputException($"Two columns are named '{name}'. Remove one.");
        NewSubjects.RequireLength(matches[0], subjects.ValueCount);
        double[] column = values as double[] ?? [.. values];
        for (int row = 0; row < column.Length; row++)
        {
            if (double.IsInfinity(column[row]))
            {
                throw new InputException(
                    $"{subjects.PlaceOf(subjects.SegmentAt(row).Row)}, column '{name}': the value is infinite. "
                        + "Give a number, or NaN if it is missing."
                );
            }
        }

        return column;
    }
}
