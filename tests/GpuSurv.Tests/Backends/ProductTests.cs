using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class ProductTests
{
    [Theory]
    [InlineData(BackendKind.Cpu, 8, 1, 1)]
    [InlineData(BackendKind.Cpu, 1048, 7, 2)]
    [InlineData(BackendKind.Cpu, 8704, 107, 7)]
    [InlineData(BackendKind.OpenCL, 8, 1, 1)]
    [InlineData(BackendKind.OpenCL, 520, 71, 35)]
    [InlineData(BackendKind.OpenCL, 65560, 3, 2)]
    [InlineData(BackendKind.OpenCL, 4104, 40, 180)]
    [InlineData(BackendKind.Emulator, 24, 5, 2)]
    public void Products_equal_plain_loops(BackendKind kind, int rows, int columns, int fits)
    {
        using Workspace workspace = TestBackends.Open(kind, threads: 2).Open();
        Check(workspace, rows, columns, fits, rough: false);
    }

    /// <summary>
    /// The runtime emulates 512-bit vectors where the processor lacks them, so both widths are tested on any machine.
    /// </summary>
    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void Both_vector_widths_work_in_doubles_and_in_floats(bool wide, bool rough)
    {
        using Workspace workspace = wide ? new CpuWorkspace<Wide512>(1) : new CpuWorkspace<Wide>(1);
        Check(workspace, 1400, 71, 8, rough);
    }

    /// <summary>A design with no room for a copy in floats is converted as it is read.</summary>
    [Theory]
    [InlineData(BackendKind.OpenCL, 520, 71, 35, true)]
    [InlineData(BackendKind.OpenCL, 4104, 40, 9, false)]
    [InlineData(BackendKind.Emulator, 24, 5, 2, true)]
    public void Products_in_floats_on_a_device_are_near_plain_loops(
        BackendKind kind,
        int rows,
        int columns,
        int fits,
        bool hasCopy
    )
    {
        using Workspace workspace = TestBackends.Open(kind).Open();
        Check(workspace, rows, columns, fits, rough: false, Precision.Floats, hasCopy);
    }

    private static void Check(
        Workspace workspace,
        int rows,
        int columns,
        int fits,
        bool rough,
        Precision precision = Precision.Doubles,
        bool hasCopy = false
    )
    {
        // Floats lose about 6e-8 of a sum for each of its terms, with random signs.
        double? inFloats = precision == Precision.Floats ? 1e-7 * rows : null;
        const int Extras = 2;
        var random = new Random(rows);
        (double[][] Host, DoubleRows Rows) Fill(int count, int length, double zeros = 0)
        {
            double[][] values =
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(_ =>
                        Enumerable
                            .Range(0, length)
                            .Select(_ => random.NextDouble() < zeros ? 0 : random.NextDouble() - 0.5)
                            .ToArray()
                    ),
            ];
            DoubleRows target = workspace.NewRows(count, length);
            for (int i = 0; i < count; i++)
                workspace.Upload(target[i], values[i]);
            return (values, target);
        }

        // Slot 0 is left out of the list, and must stay untouched.
        var list = new FitList(workspace.Copy([.. Enumerable.Range(1, fits).Reverse()]), fits, precision);
        var x = Fill(columns, rows);
        var beta = Fill(fits + 1, columns, zeros: 0.7);
        var residuals = Fill(fits + 1, rows);
        var factors = Fill((fits + 1) * (1 + Extras), rows, zeros: 0.5);
        var matrix = new Matrix
        {
            Columns = x.Rows,
            ColumnCount = columns,
            RowCount = rows,
        };
        matrix = hasCopy ? workspace.WithRoundedCopy(matrix) : matrix;
        DoubleRows predicted = Fill(fits + 1, rows).Rows,
            projected = workspace.NewRows(fits + 1, columns);
        workspace.Multiply(
            new MatrixProduct
            {
                Matrix = matrix,
                Input = beta.Rows,
                Output = predicted,
                Fits = list,
            }
        );
        workspace.Project(
            new MatrixProduct
            {
                Matrix = matrix,
                Input = residuals.Rows,
                Output = projected,
                Fits = list,
            }
        );

        int size = Extras + columns;
        int[] set = [columns, columns + 1, .. Enumerable.Range(0, columns).Reverse()];
        int[] known = [.. Enumerable.Range(0, fits + 1).Select(fit => fit % 2 == 1 ? 0 : Extras + columns / 2)];
        var sets = new WorkingSets
        {
            Parameters = new IntRows(workspace.Copy(set), 0),
            Sizes = workspace.Copy([.. known.Select(_ => size)]),
            Known = workspace.Copy(known),
            Rough = workspace.Copy([.. known.Select(_ => rough ? 1 : 0)]),
            Rows = workspace.NewRows((fits + 1) * size, size),
            RowsPerFit = size,
        };
        workspace.Gram(
            new GramProduct
            {
                Matrix = matrix,
                Sets = sets,
                Fits = list,
                Extras = Extras,
                Factors = factors.Rows,
                LargestSet = size,
            }
        );

        Assert.All(workspace.Download(projected[0], columns), value => Assert.Equal(0, value));
        foreach (int fit in new[] { 1, Math.Min(2, fits), fits })
        {
            double[] found = workspace.Download(predicted[fit], rows);
            for (int i = 0; i < rows; i++)
                Assert.Equal(
                    x.Host.Select((column, j) => column[i] * beta.Host[fit][j]).Sum(),
                    found[i],
                    inFloats ?? 1e-12
                );
            found = workspace.Download(projected[fit], columns);
            for (int j = 0; j < columns; j++)
                Assert.Equal(Dot(x.Host[j], residuals.Host[fit]), found[j], inFloats ?? 1e-10);
            double[][] hessian =
            [
                .. Enumerable.Range(0, size).Select(a => workspace.Download(sets.Hessian(fit)[a], size)),
            ];
            for (int a = Extras; a < size; a++)
            {
                double[] weighted = [.. x.Host[set[a]].Zip(factors.Host[fit * 3], (value, weight) => value * weight)];
                for (int b = 0; b <= a; b++)
                {
                    double truth =
                        a < known[fit] ? 0
                        : b < Extras ? Dot(x.Host[set[a]], factors.Host[fit * 3 + 1 + b])
                        : Dot(weighted, x.Host[set[b]]);
                    Assert.Equal(truth, hessian[a][b], inFloats ?? (rough ? 1e-5 : 1e-10));
                    Assert.Equal(hessian[a][b], hessian[b][a]);
                }
            }
        }
    }

    private static double Dot(double[] a, double[] b)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
            sum += a[i] * b[i];
        return sum;
    }
}
