using System.Runtime.InteropServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Bench;

internal sealed unsafe class ProductComparison : Comparison
{
    private const int ColumnMajor = 102;
    private const int Plain = 111;
    private const int Transposed = 112;
    private const int Lower = 122;

    public override string Name => "products";

    public override string Summary => "this machine's limits on one thread, and the batched products beside OpenBLAS";

    public override void Run(string scratch, string[] arguments)
    {
        double peak = CpuBackend.Width == Wide512.Width ? Limits<Wide512>() : Limits<Wide>();
        bool peer = NativeLibrary.TryLoad("libopenblas.so.0", out nint blas);
        if (peer)
            ((delegate* unmanaged<int, void>)NativeLibrary.GetExport(blas, "openblas_set_num_threads"))(1);
        foreach ((int rows, int columns) in ((int, int)[])[(500, 100), (5000, 1000), (100_000, 20)])
        {
            const int Fits = 6;
            using var work = new ProductWorkload(new CpuBackend(1), rows, columns, Fits);
            DoubleRows x = work.Gram.Matrix.Columns;
            DoubleRows hessian = work.Gram.Sets.Rows;
            void Gemm(int transpose, int m, int k, MatrixProduct product) =>
                (
                    (delegate* unmanaged<
                        int,
                        int,
                        int,
                        int,
                        int,
                        int,
                        double,
                        long,
                        int,
                        long,
                        int,
                        double,
                        long,
                        int,
                        void>)
                        NativeLibrary.GetExport(blas, "cblas_dgemm")
                )(
                    ColumnMajor,
                    transpose,
                    Plain,
                    m,
                    Fits,
                    k,
                    1,
                    x.Start.Address,
                    (int)x.Stride,
                    product.Input.Start.Address,
                    (int)product.Input.Stride,
                    0,
                    product.Output.Start.Address,
                    (int)product.Output.Stride
                );

            // OpenBLAS is spared the weighting of the rows, which ours includes.
            void Syrk() =>
                (
                    (delegate* unmanaged<int, int, int, int, int, double, long, int, double, long, int, void>)
                        NativeLibrary.GetExport(blas, "cblas_dsyrk")
                )(
                    ColumnMajor,
                    Lower,
                    Transposed,
                    columns,
                    rows,
                    1,
                    x.Start.Address,
                    (int)x.Stride,
                    0,
                    hessian.Start.Address,
                    (int)hessian.Stride
                );
            void Compare(string name, double operations, Action ours, Action theirs)
            {
                double seconds = Repeat(operations, ours);
                Print(
                    $"{name}, {rows:N0} x {columns:N0} ({operations / seconds / peak:P0} of peak, "
                        + $"{8e-9 * rows * columns / seconds:N0} GB/s)",
                    seconds,
                    "OpenBLAS",
                    peer ? Repeat(operations, theirs) : null
                );
            }

            double cells = (double)rows * columns;
            Compare(
                "X b for 6 fits",
                cells * Fits,
                () => work.Workspace.Multiply(work.Multiply),
                () => Gemm(Plain, rows, columns, work.Multiply)
            );
            Compare(
                "X'r for 6 fits",
                cells * Fits,
                () => work.Workspace.Project(work.Project),
                () => Gemm(Transposed, columns, rows, work.Project)
            );
            Compare("Gram matrix", cells * (columns + 1) / 2, () => work.Workspace.Gram(work.Gram), Syrk);
        }
    }

    /// <summary>The seconds of one call: the best of several short spells, since a limit is a best case.</summary>
    private static double Repeat(double operations, Action work)
    {
        int calls = (int)Math.Max(1, 3e7 / operations);
        void Spell()
        {
            for (int call = 0; call < calls; call++)
                work();
        }

        return Enumerable.Range(0, operations > 1e9 ? 5 : 60).Min(_ => TimeOnce(Spell)) / calls;
    }

    /// <summary>Prints the limits, and returns the peak in multiply-adds a second.</summary>
    internal static double Limits<TLanes>()
        where TLanes : struct, IWide<TLanes>, ILanes<TLanes>
    {
        const int Rounds = 1_000_000;
        const int Length = 1 << 26;
        double operations = (double)Rounds * MachineLimits<TLanes>.PerRound;
        double peak = operations / Repeat(operations, () => MachineLimits<TLanes>.Compute(Rounds, 0.5));
        using Workspace workspace = new CpuBackend(1).Open();
        Doubles memory = workspace.NewDoubles(Length);
        double bandwidth = 8.0 * Length / Repeat(2e9, () => MachineLimits<TLanes>.Read(memory, Length));
        Console.WriteLine(
            $"{TLanes.Width} doubles a vector; peak {peak / 1e9:N1} billion multiply-adds a second; "
                + $"memory {bandwidth / 1e9:N1} GB/s"
        );
        double both =
            2
            * operations
            / Repeat(operations, () => Parallel.For(0, 2, _ => MachineLimits<TLanes>.Compute(20 * Rounds, 0.5)))
            * 20;
        Console.WriteLine($"Two threads reach {both / peak:N2} times that peak");
        return peak;
    }
}
