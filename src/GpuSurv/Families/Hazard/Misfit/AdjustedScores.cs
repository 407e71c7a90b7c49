using System.Numerics.Tensors;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>
/// One stratum's <see cref="CellScores"/>, less what the changes that are allowed for explain, as when variables enter
/// a regression. A change is a vector of log hazards over the cells.
/// </summary>
internal sealed class AdjustedScores(CellScores cells)
{
    // A change is one of those allowed for if they explain all but this share of its variance.
    private const double Unexplained = 1e-8;

    public CellScores Cells => cells;

    public double[] Score { get; } = [.. cells.Score];

    public double[][] Products { get; } = Array.ConvertAll(cells.Products, double[] (line) => [.. line]);

    public (int Unit, double[] Score)[] UnitScores { get; } =
        Array.ConvertAll(cells.UnitScores, unit => (unit.Unit, unit.Score.ToArray()));

    /// <summary>How many changes have been allowed for.</summary>
    public int Parameters { get; private set; }

    public static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);

    /// <summary>The products times a change.</summary>
    public double[] Times(double[] change) => Array.ConvertAll(Products, line => Dot(line, change));

    /// <summary>c'Mc for a change c and the products M; 0 if it is already allowed for.</summary>
    public double Square(double[] change)
    {
        double left = Dot(change, Times(change));
        double whole = Dot(change, Array.ConvertAll(cells.Products, line => Dot(line, change)));
        return left > Unexplained * whole ? left : 0;
    }

    public void Allow(double[] change)
    {
        double square = Square(change);
        if (square == 0)
            return;
        Parameters++;
        double[] with = Times(change);
        Subtract(Score, Dot(change, Score) / square, with);
        foreach ((_, double[] score) in UnitScores)
            Subtract(score, Dot(change, score) / square, with);
        for (int cell = 0; cell < with.Length; cell++)
            Subtract(Products[cell], with[cell] / square, with);
    }

    /// <summary>By cell, the <see cref="Square"/> of a step at its start.</summary>
    public double[] SquaresOfSteps()
    {
        double[] squares = new double[Score.Length];
        double square = 0;
        for (int cell = squares.Length - 1; cell > 0; cell--)
        {
            double[] line = Products[cell];
            square += line[cell];
            for (int later = cell + 1; later < line.Length; later++)
                square += 2 * line[later];
            squares[cell] = Math.Max(0, square);
        }

        return squares;
    }

    private static void Subtract(double[] target, double multiple, double[] vector) =>
        TensorPrimitives.MultiplyAdd(vector, -multiple, target, target);
}
