using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace GpuSurv.Architecture.Tests;

/// <summary>
/// The product's source, bound by the compiler. The rules cannot be checked on assemblies: all public types share one
/// namespace, so only a declaration's folder tells its layer.
/// </summary>
internal sealed class Source
{
    private const string Usings = """
        global using System;
        global using System.Collections.Generic;
        global using System.IO;
        global using System.Linq;
        global using System.Runtime.CompilerServices;
        global using System.Threading;
        global using System.Threading.Tasks;
        global using GpuSurv.Kernels;
        global using static System.Runtime.CompilerServices.MethodImplOptions;
        """;

    private static readonly Lazy<Source> Checkout = new(() => new(ReadCheckout()));

    /// <param name="files">Each file's path from the root, with forward slashes, and its text.</param>
    public Source(IEnumerable<(string Path, string Text)> files)
    {
        SyntaxTree[] trees = [.. files.Select(file => CSharpSyntaxTree.ParseText(file.Text, path: file.Path))];
        string assemblies = (string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!;
        Compilation = CSharpCompilation.Create(
            "Product",
            [.. trees, CSharpSyntaxTree.ParseText(Usings)],
            assemblies
                .Split(Path.PathSeparator)
                .Where(path => !Path.GetFileName(path).StartsWith("GpuSurv", StringComparison.Ordinal))
                .Select(path => MetadataReference.CreateFromFile(path)),
            new(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true)
        );
        Files =
        [
            .. trees
                .Where(tree => tree.FilePath.StartsWith("src/", StringComparison.Ordinal))
                .Select(tree => Compilation.GetSemanticModel(tree)),
        ];
    }

    public static Source Product => Checkout.Value;

    public CSharpCompilation Compilation { get; }

    /// <summary>The library, the readers and the command line.</summary>
    public IReadOnlyList<SemanticModel> Files { get; }

    /// <summary>Every node of a kind, with the means to bind it.</summary>
    public IEnumerable<(T Node, SemanticModel Model)> All<T>()
        where T : SyntaxNode =>
        Files.SelectMany(model =>
            model.SyntaxTree.GetRoot().DescendantNodes().OfType<T>().Select(node => (node, model))
        );

    public static string Place(SyntaxNode node) =>
        $"{node.SyntaxTree.FilePath}:{node.GetLocation().GetLineSpan().StartLinePosition.Line + 1}";

    /// <summary>The files that declare a symbol: several for a partial type, and none for another library's.</summary>
    public static IEnumerable<string> FilesOf(ISymbol symbol) =>
        symbol.OriginalDefinition.DeclaringSyntaxReferences.Select(declaration => declaration.SyntaxTree.FilePath);

    private static IEnumerable<(string, string)> ReadCheckout()
    {
        string[] folders = [Repository.File("src"), Repository.File("kernels")];
        return folders
            .SelectMany(folder => Directory.EnumerateFiles(folder, "*.cs", SearchOption.AllDirectories))
            .Order(StringComparer.Ordinal)
            .Select(path => (Path.GetRelativePath(Repository.Root, path).Replace('\\', '/'), File.ReadAllText(path)));
    }
}
