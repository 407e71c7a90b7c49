using GpuSurv.Runtime.Backends;

namespace GpuSurv.Bench;

/// <summary>Random operands for the three products, on one thread of a back end.</summary>
internal sealed class ProductWorkload : IDisposable
{
    public ProductWorkload(Backend backend, int rows, int columns, int fits)
    {
        Workspace = backend.Open();
        var matrix = new Matrix
        {
            Columns = Random(columns, rows),
            ColumnCount = columns,
            RowCount = Doubles.Pad(rows),
        };
        var list = new FitList(Workspace.Copy([.. Enumerable.Range(0, fits)]), fits);
        Multiply = new MatrixProduct
        {
            Matrix = matrix,
            Input = Random(fits, columns),
            Output = Random(fits, rows),
            Fits = list,
        };
        Project = new MatrixProduct
        {
            Matrix = matrix,
            Input = Random(fits, rows),
            Output = Random(fits, columns),
            Fits = list,
        };
        var sets = new WorkingSets
        {
            Parameters = new IntRows(Workspace.Copy([.. Enumerable.Range(0, columns)]), 0),
            Sizes = Workspace.Copy([columns]),
            Known = Workspace.NewInts(1),
            Rows = Workspace.NewRows(columns, columns),
            RowsPerFit = columns,
        };
        Gram = new GramProduct
        {
            Matrix = matrix,
            Sets = sets,
            Fits = new(list.Fits, 1),
            Extras = 0,
            Factors = Random(1, rows),
            LargestSet = columns,
        };
    }

    public Workspace Workspace { get; }

    public MatrixProduct Multiply { get; }

    public MatrixProduct Project { get; }

    public GramProduct Gram { get; }

    public void Dispose() => Workspace.Dispose();

    private DoubleRows Random(int count, int length)
    {
        DoubleRows rows = Workspace.NewRows(count, length);
        for (int row = 0; row < count; row++)
            Workspace.Upload(rows[row], [.. Enumerable.Range(0, length).Select(i => CounterRandom.Uniform(row, i))]);
        return rows;
    }
}
