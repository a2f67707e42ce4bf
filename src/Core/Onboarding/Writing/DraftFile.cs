using System.Text;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Onboarding.Writing;

/// <summary>A file that is yet to be created or changed.</summary>
/// <param name="Original">The text that the file has now. Null for a new file, which never replaces another.</param>
internal sealed record DraftFile(string File, string Text, string? Original = null)
{
    /// <summary>Writes all of the files in their order or, if one of them fails, none.</summary>
    public static void WriteAll(IEnumerable<DraftFile> files)
    {
        var written = new Stack<DraftFile>();
        try
        {
            foreach (var file in files)
            {
                file.Write();
                written.Push(file);
            }
        }
        catch
        {
            foreach (var file in written)
            {
                file.Undo();
            }

            throw;
        }
    }

    private void Write()
    {
        if (Original is null ? !Disk.TryWriteNew(File, Text) : ConfigText.Read(File, File) != Original)
        {
            throw new BackupException($"something else has just written {File}, so nothing was set up. Try again.");
        }

        if (Original is not null)
        {
            Rewrite(Text);
        }
    }

    private void Undo()
    {
        if (Original is null)
        {
            System.IO.File.Delete(File);
        }
        else
        {
            Rewrite(Original);
        }
    }

    /// <summary>Replaces the text at once. The file keeps its encoding, owner and mode, and any symlink.</summary>
    private void Rewrite(string text)
    {
        var file = Paths.Real(File);
        var status = FileStatus.Of(RawPath.From(file))!.Value;
        var encoding = EncodingOf(file);
        var temporary = Path.Join(Path.GetDirectoryName(file), $".{Path.GetRandomFileName()}");
        try
        {
            Disk.WriteAtomically(temporary, [.. encoding.Preamble, .. encoding.GetBytes(text)]);
            var result = Libc.ChangeOwner(RawPath.From(temporary).ToNative(), status.User, status.Group);
            Libc.Check(result, "keep the owner of", file);
            System.IO.File.SetUnixFileMode(temporary, (UnixFileMode)status.Permissions);
            System.IO.File.Move(temporary, file, overwrite: true);
            Disk.Flush(Path.GetDirectoryName(file)!);
        }
        finally
        {
            System.IO.File.Delete(temporary);
        }
    }

    private static Encoding EncodingOf(string file)
    {
        using var reader = new StreamReader(file, new UTF8Encoding(encoderShouldEmitUTF8Identifier: false));
        reader.Peek();
        return reader.CurrentEncoding;
    }
}
