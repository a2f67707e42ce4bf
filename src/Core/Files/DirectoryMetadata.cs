using System.Text;

namespace VBackup.Core.Files;

/// <summary>A directory's owner, mode, modification time and extended attributes, which include its ACLs.</summary>
internal sealed class DirectoryMetadata(FileStatus status, Dictionary<RawPath, byte[]> attributes)
{
    private const int LargestAttribute = 64 * 1024;

    public static DirectoryMetadata Read(RawPath directory) =>
        new(FileStatus.Of(directory) ?? throw new IOException($"{directory} is gone"), ReadAttributes(directory));

    public void ApplyTo(RawPath directory)
    {
        var (path, wanted) = (directory.ToNative(), status.Native);
        var current = FileStatus.Of(directory)?.Native;
        if (Environment.IsPrivilegedProcess && (current?.User, current?.Group) != (wanted.User, wanted.Group))
        {
            Libc.Check(Libc.ChangeOwner(path, wanted.User, wanted.Group), "set the owner of", directory);
        }
        else if (!Environment.IsPrivilegedProcess && current?.User != Libc.EffectiveUser())
        {
            // A folder that is merely shared with this user keeps what its owner gave it.
            return;
        }

        // As with tar, attributes that the file system or this user cannot set are left out.
        foreach (var stale in ReadAttributes(directory).Keys.Except(attributes.Keys))
        {
            _ = Libc.RemoveAttribute(path, stale.ToNative());
        }

        foreach (var (name, value) in attributes)
        {
            _ = Libc.SetAttribute(path, name.ToNative(), value, value.Length, 0);
        }

        Libc.Check(Libc.ChangeMode(path, status.Permissions), "set the mode of", directory);
        long[] times = [wanted.ModifiedSeconds, wanted.ModifiedNanoseconds, wanted.ModifiedSeconds, wanted.ModifiedNanoseconds];
        Libc.Check(Libc.ChangeTimes(Libc.CurrentDirectory, path, times, Libc.NoFollow), "set the time of", directory);
    }

    private static Dictionary<RawPath, byte[]> ReadAttributes(RawPath directory)
    {
        var (path, buffer) = (directory.ToNative(), new byte[LargestAttribute]);
        var listed = Math.Max(0, (int)Libc.ListAttributes(path, buffer, buffer.Length));
        var attributes = new Dictionary<RawPath, byte[]>();
        foreach (var name in Encoding.Latin1.GetString(buffer, 0, listed).Split('\0', StringSplitOptions.RemoveEmptyEntries))
        {
            // The security label belongs to the place, not to the data.
            if (name != "security.selinux"
                && (int)Libc.GetAttribute(path, new RawPath(name).ToNative(), buffer, buffer.Length) is >= 0 and var size)
            {
                attributes[new RawPath(name)] = buffer[..size];
            }
        }

        return attributes;
    }
}
