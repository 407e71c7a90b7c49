using System.Reflection;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace GpuSurv.Cli.Tests;

/// <summary>A C# example, compiled as a user's console program that sees only the public surface.</summary>
internal sealed record Snippet(string Code, byte[] Image, string[] Errors)
{
    private static readonly SyntaxTree Imports = CSharpSyntaxTree.ParseText(
        string.Concat(
            new[]
            {
                "System",
                "System.Collections.Generic",
                "System.IO",
                "System.Linq",
                "System.Threading",
                "System.Threading.Tasks",
                "GpuSurv",
                "GpuSurv.IO",
            }.Select(name => $"global using {name};")
        )
    );

    private static readonly MetadataReference[] References =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!)
            .Split(Path.PathSeparator)
            .Where(path =>
                Path.GetFileName(path) is "GpuSurv.dll" or "GpuSurv.IO.dll"
                || Path.GetFileName(path).StartsWith("System.", StringComparison.Ordinal)
            )
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    public static Snippet Compile(string code)
    {
        var options = new CSharpCompilationOptions(
            OutputKind.ConsoleApplication,
            nullableContextOptions: NullableContextOptions.Enable
        );
        using var image = new MemoryStream();
        var result = CSharpCompilation
            .Create("Example", [Imports, CSharpSyntaxTree.ParseText(code)], References, options)
            .Emit(image);
        return new(
            code,
            image.ToArray(),
            [.. result.Diagnostics.Where(d => d.Severity == DiagnosticSeverity.Error).Select(d => d.ToString())]
        );
    }

    /// <summary>Runs it in this process, whose current folder it borrows.</summary>
    public void Run(string folder)
    {
        var (previous, output) = (Environment.CurrentDirectory, Console.Out);
        Environment.CurrentDirectory = folder;
        Console.SetOut(TextWriter.Null);
        try
        {
            Assembly
                .Load(Image)
                .EntryPoint!.Invoke(null, BindingFlags.DoNotWrapExceptions, null, [Array.Empty<string>()], null);
        }
        finally
        {
            Environment.CurrentDirectory = previous;
            Console.SetOut(output);
        }
    }
}
