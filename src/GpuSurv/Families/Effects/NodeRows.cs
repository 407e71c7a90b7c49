using System.Numerics;
using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Arithmetic on rows of scores. The rows are short and padded, so these inline with no remainder, and
/// they add up in an order that does not depend on the addresses, unlike the framework's.
/// </summary>
internal readonly unsafe struct NodeRows(int width)
{
    /// <summary>Σ a·b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Dot(double* a, double* b)
    {
        Vector<double> sum = default;
        for (int i = 0; i < width; i += Vector<double>.Count)
            sum = Vector.MultiplyAddEstimate(Vector.Load(a + i), Vector.Load(b + i), sum);
        return Vector.Sum(sum);
    }

    /// <summary>target += factor·a.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(double* target, double factor, double* a)
    {
        for (int i = 0; i < width; i += Vector<double>.Count)
        {
            var sum = Vector.MultiplyAddEstimate(Vector.Load(a + i), Vector.Create(factor), Vector.Load(target + i));
            sum.Store(target + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Clear(double* target)
    {
        for (int i = 0; i < width; i += Vector<double>.Count)
            Vector<double>.Zero.Store(target + i);
    }
}
