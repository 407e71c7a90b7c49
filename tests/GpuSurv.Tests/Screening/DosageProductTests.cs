using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class DosageProductTests
{
    [Theory]
    [InlineData(BackendKind.Cpu, false, 1, 1, 1, 0)]
    [InlineData(BackendKind.Cpu, false, 513, 7, 9, 2)]
    [InlineData(BackendKind.Cpu, false, 16_700, 5, 26, 4)]
    [InlineData(BackendKind.Cpu, false, 900, 30, 41, 2)]
    [InlineData(BackendKind.Cpu, false, 1024, 30, 17, 0)]
    [InlineData(BackendKind.OpenCL, false, 16_700, 3, 2, 1)]
    [InlineData(BackendKind.OpenCL, true, 700, 70, 6, 3)]
    [InlineData(BackendKind.Emulator, false, 40, 6, 2, 1)]
    public void Products_equal_plain_sums(
        BackendKind kind,
        bool floats,
        int subjects,
        int count,
        int vectorCount,
        int squared
    )
    {
        var random = new Random(subjects);
        int[] positions = [.. Enumerable.Range(0, subjects).Where(i => i % 7 != 6).OrderBy(_ => random.Next())];
        double[] Vector(int k) => Array.ConvertAll(positions, _ => random.NextDouble() + (k == 0 ? 0.5 : -0.5));
        double[][] vectors = [.. Enumerable.Range(0, vectorCount).Select(Vector)];
        ReadOnlyMemory<ushort> Row(int j) =>
            ImputedMarkers.Draw(random, subjects, 0.9 / (j + 1), 0.7, 0, j % 3 == 1 ? 0.1 : 0, DosageBlock.MostSteps);
        ReadOnlyMemory<ushort>[] rows = [.. Enumerable.Range(0, count).Select(Row)];
        var markers = new ImputedMarkers(rows, DosageBlock.MostSteps);
        using Workspace workspace = TestBackends.Open(kind).Open();
        var placed = new SubjectVectors(workspace, subjects, positions, vectors, squared) { SinglePrecision = floats };
        var block = (DosageBlock)markers.ReadBlock(0);
        MarkerSums sums = block.Multiply(placed, workspace, 2);
        for (int j = 0; j < count; j++)
        {
            double[] column = markers.Column(j);
            int[] called = [.. Enumerable.Range(0, positions.Length).Where(i => !double.IsNaN(column[positions[i]]))];
            double weight = called.Sum(i => vectors[0][i]);
            double mean = called.Sum(i => vectors[0][i] * column[positions[i]]) / weight;
            double Sum(double[] vector, int power) =>
                called.Sum(i => vector[i] * Math.Pow(column[positions[i]] - mean, power));
            double[] linear = Array.ConvertAll(vectors, vector => Sum(vector, 1));
            double[] squares = Array.ConvertAll(vectors[..squared], vector => Sum(vector, 2));
            double[] actual = [sums.Called[j], sums.Mean[j], .. sums.Linear(j), .. sums.Squares(j)];
            Cohorts.AssertClose([weight, mean, .. linear, .. squares], actual, floats ? 3e-3 : 1e-8);

            double[] masses = new double[subjects];
            foreach ((int row, int position) in positions.Index())
                masses[position] = vectors[^1][row];
            (double third, double fourth) = block.HigherMoments(j, mean, masses, Sum(vectors[^1], 0));
            Cohorts.AssertClose([Sum(vectors[^1], 3), Sum(vectors[^1], 4)], [third, fourth], 1e-8);
        }
    }
}
