using System.Text;
using VBackup.Core.Platform.Files;

namespace VBackup.Tests.Unit;

public abstract class TemporaryFolder : IDisposable
{
    protected static CancellationToken Cancel => TestContext.Current.CancellationToken;

    protected string Root { get; } = Directory.CreateTempSubdirectory("vbu-").FullName;

    public void Dispose()
    {
        FileTree.Delete(Root);
        GC.SuppressFinalize(this);
    }

    protected string At(string path) => Path.Join(Root, path);

    protected void Write(string path, string text) => Write(path, Encoding.UTF8.GetBytes(text));

    protected void Write(string path, byte[] content)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(At(path)));
        File.WriteAllBytes(At(path), content);
    }
}
