namespace GpuSurv.Analyses.Fitting;

/// <summary>
/// Rough sizes of jobs. They only decide whether a device would pay, so a factor of two does not matter.
/// </summary>
internal static class Workload
{
    /// <summary>The number of values of λ on a default path.</summary>
    public const int PointsOfPath = 100;

    /// <summary>A penalty keeps the working set, and so the Hessian, to about this many columns.</summary>
    public const int UsualWorkingSet = 100;

    private const int NewtonStepsPerFit = 6;

    // The multiply-adds in one row's exponentials and logarithms.
    private const int CostOfRowTerms = 300;

    /// <summary>
    /// Multiply-adds. Each step has the rows' terms, two products with the design and half a Gram matrix.
    /// </summary>
    public static double OfFits(int rows, int columns, double fits)
    {
        double gram = Math.Pow(Math.Min(columns, UsualWorkingSet), 2) / 2;
        return NewtonStepsPerFit * fits * rows * (CostOfRowTerms + 2.0 * columns + gram);
    }

    /// <summary>The paths of the whole data and of every fold, as a number of fits.</summary>
    public static double Tuning(SelectOptions options, double fitsPerPoint) =>
        (options.Lambdas?.Count ?? PointsOfPath) * (1 + options.Folds) * fitsPerPoint;
}
