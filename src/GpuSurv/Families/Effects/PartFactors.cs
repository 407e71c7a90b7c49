using System.Runtime.CompilerServices;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Solves equations in the sum of the information's parts plus a ridge, over the coordinates that move. A part p has
/// the matrices A_p of its own coordinates, C_p of its border, and B_p between them. Eliminating the own coordinates
/// leaves the border with the Schur complement Σ (C_p − B_p'A_p⁻¹B_p), so the time is linear in the parts.
/// </summary>
internal sealed class PartFactors
{
    private readonly InformationParts parts;
    private readonly double[] ridge;
    private readonly Func<int, double> leastPivot;
    private readonly List<OwnFactor> owns = [];
    private readonly int[] border;
    private readonly Cholesky borderFactor;

    /// <param name="information">The parts.</param>
    /// <param name="moves">By coordinate. The others stay at zero.</param>
    /// <param name="ridge">Added to the diagonal.</param>
    /// <param name="leastPivot">By coordinate: the pivot at or below which it is left out.</param>
    public PartFactors(EffectInformation information, bool[] moves, double[] ridge, Func<int, double> leastPivot)
    {
        parts = information.Parts;
        this.ridge = ridge;
        this.leastPivot = leastPivot;
        border = Array.FindAll(parts.Border, a => moves[a]);
        var positions = border.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
        double[][] complement = [.. border.Select((_, a) => new double[a + 1])];
        foreach ((InformationPart part, double[][] matrix) in parts.Parts.Zip(information.Matrices))
        {
            int[] own = Array.FindAll(part.Own, a => moves[a]);
            int[] itsBorder = Array.FindAll(part.Border, a => moves[a]);
            int[] inBorder = Array.ConvertAll(itsBorder, coordinate => positions[coordinate]);
            Cholesky factor = Factorise(LowerTriangle(matrix, own), own);
            double[][] reduced = LowerTriangle(matrix, itsBorder);

            // With no strata the border is the few parameters that all types share. The parts then only precondition,
            // and B may be left out.
            double[][] solved = parts.HasStrata ? Eliminate(matrix, own, itsBorder, factor, reduced) : [];
            owns.Add(new(own, factor, inBorder, solved));
            for (int a = 0; a < inBorder.Length; a++)
            {
                for (int b = 0; b <= a; b++)
                    complement[inBorder[a]][inBorder[b]] += reduced[a][b];
            }
        }

        borderFactor = Factorise(complement, border);
    }

    /// <summary>The coordinates that were left out for want of a pivot.</summary>
    public IEnumerable<int> LeftOut =>
        owns.SelectMany(own => LeftOutOf(own.Coordinates, own.Factor)).Concat(LeftOutOf(border, borderFactor));

    /// <summary>
    /// With X_p = A_p⁻¹B_p, the border's z solves the complement for r − Σ X_p'r_p, and then each part's own
    /// coordinates are A_p⁻¹r_p − X_p·z.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Solve(double[] right)
    {
        double[] borderRight = Take(right, border);
        double[][] ownRights = [.. owns.Select(own => Take(right, own.Coordinates))];
        foreach ((OwnFactor own, double[] ownRight) in owns.Zip(ownRights))
        {
            for (int j = 0; j < own.SolvedBorder.Length; j++)
                borderRight[own.InBorder[j]] -= Cholesky.Dot(own.SolvedBorder[j], ownRight, ownRight.Length);
        }

        double[] solution = new double[right.Length];
        double[] onBorder = borderFactor.Solve(borderRight);
        Put(onBorder, border, solution);
        foreach ((OwnFactor own, double[] ownRight) in owns.Zip(ownRights))
        {
            double[] values = own.Factor.Solve(ownRight);
            for (int j = 0; j < own.SolvedBorder.Length; j++)
            {
                for (int a = 0; a < values.Length; a++)
                    values[a] -= own.SolvedBorder[j][a] * onBorder[own.InBorder[j]];
            }

            Put(values, own.Coordinates, solution);
        }

        return solution;
    }

    private static IEnumerable<int> LeftOutOf(int[] coordinates, Cholesky factor) =>
        coordinates.Where((_, a) => !factor.IsKept(a));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static T[] Take<T>(T[] values, ReadOnlySpan<int> positions)
    {
        var taken = new T[positions.Length];
        for (int a = 0; a < taken.Length; a++)
            taken[a] = values[positions[a]];
        return taken;
    }

    private static void Put(double[] values, int[] positions, double[] target)
    {
        for (int a = 0; a < values.Length; a++)
            target[positions[a]] = values[a];
    }

    private double[][] LowerTriangle(double[][] matrix, int[] coordinates)
    {
        int[] places = Take(parts.Places, coordinates);
        double[][] rows = new double[places.Length][];
        for (int a = 0; a < places.Length; a++)
            rows[a] = Take(matrix[places[a]], places.AsSpan(0, a + 1));
        return rows;
    }

    private Cholesky Factorise(double[][] triangle, int[] coordinates)
    {
        for (int a = 0; a < coordinates.Length; a++)
            triangle[a][a] += ridge[coordinates[a]];
        return new Cholesky(triangle, a => leastPivot(coordinates[a]));
    }

    /// <summary>Takes B'A⁻¹B off the triangle of a part's border, and returns the columns of A⁻¹B.</summary>
    private double[][] Eliminate(double[][] matrix, int[] own, int[] itsBorder, Cholesky factor, double[][] triangle)
    {
        int[] places = Take(parts.Places, own);
        double[][] solved = new double[itsBorder.Length][];
        for (int j = 0; j < itsBorder.Length; j++)
        {
            double[] column = Take(matrix[parts.Places[itsBorder[j]]], places);
            solved[j] = factor.Solve(column);
            for (int k = 0; k <= j; k++)
                triangle[j][k] -= Cholesky.Dot(column, solved[k], column.Length);
        }

        return solved;
    }

    /// <param name="Coordinates">A part's own that move.</param>
    /// <param name="Factor">Of A.</param>
    /// <param name="InBorder">Where the part's border stands in the whole one.</param>
    /// <param name="SolvedBorder">The columns of A⁻¹B; none if B is left out.</param>
    private sealed record OwnFactor(int[] Coordinates, Cholesky Factor, int[] InBorder, double[][] SolvedBorder);
}
