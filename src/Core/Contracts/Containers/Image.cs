namespace VBackup.Core.Contracts.Containers;

/// <param name="Digests">By which registries know it, as <c>name@sha256:…</c>. One that was built here has none.</param>
/// <param name="Content">Equal for the same image on two engines. Its id is not, if they store images differently.</param>
internal sealed record Image(string Id, IReadOnlyList<string> Digests, string Content, long Size);
