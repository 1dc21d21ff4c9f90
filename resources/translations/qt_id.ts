<?xml version="1.0" encoding="utf-8"?>
<!-- Qt's own texts. After a change, run: pyside6-lrelease resources/translations/qt_id.ts -->
<TS version="2.1" language="id">
<context><name>QPlatformTheme</name>
  <message><source>OK</source><translation>OK</translation></message>
  <message><source>Cancel</source><translation>Batal</translation></message>
  <message><source>Save</source><translation>Simpan</translation></message>
  <message><source>Open</source><translation>Buka</translation></message>
  <message><source>Close</source><translation>Tutup</translation></message>
  <message><source>Discard</source><translation>Buang</translation></message>
  <message><source>&amp;Yes</source><translation>&amp;Ya</translation></message>
  <message><source>&amp;No</source><translation>&amp;Tidak</translation></message>
  <message><source>Restore Defaults</source><translation>Pulihkan bawaan</translation></message>
  <message><source>Reset</source><translation>Atur ulang</translation></message>
</context>
<context><name>QGnomeTheme</name>
  <message><source>&amp;OK</source><translation>&amp;OK</translation></message>
  <message><source>&amp;Save</source><translation>&amp;Simpan</translation></message>
  <message><source>&amp;Cancel</source><translation>&amp;Batal</translation></message>
  <message><source>&amp;Close</source><translation>&amp;Tutup</translation></message>
  <message><source>Close without Saving</source><translation>Tutup tanpa menyimpan</translation></message>
</context>
<context><name>QCocoaTheme</name>
  <message><source>Don't Save</source><translation>Jangan simpan</translation></message>
</context>
<context><name>QLineEdit</name>
  <message><source>&amp;Undo</source><translation>&amp;Urungkan</translation></message>
  <message><source>&amp;Redo</source><translation>U&amp;langi</translation></message>
  <message><source>Cu&amp;t</source><translation>Po&amp;tong</translation></message>
  <message><source>&amp;Copy</source><translation>&amp;Salin</translation></message>
  <message><source>&amp;Paste</source><translation>T&amp;empel</translation></message>
  <message><source>Delete</source><translation>Hapus</translation></message>
  <message><source>Select All</source><translation>Pilih semua</translation></message>
</context>
<context><name>QWidgetTextControl</name>
  <message><source>&amp;Undo</source><translation>&amp;Urungkan</translation></message>
  <message><source>&amp;Redo</source><translation>U&amp;langi</translation></message>
  <message><source>Cu&amp;t</source><translation>Po&amp;tong</translation></message>
  <message><source>&amp;Copy</source><translation>&amp;Salin</translation></message>
  <message><source>&amp;Paste</source><translation>T&amp;empel</translation></message>
  <message><source>Delete</source><translation>Hapus</translation></message>
  <message><source>Select All</source><translation>Pilih semua</translation></message>
  <message><source>Copy &amp;Link Location</source><translation>Salin &amp;alamat tautan</translation></message>
</context>
<context><name>QAbstractSpinBox</name>
  <message><source>&amp;Select All</source><translation>&amp;Pilih semua</translation></message>
  <message><source>&amp;Step up</source><translation>&amp;Naikkan</translation></message>
  <message><source>Step &amp;down</source><translation>&amp;Turunkan</translation></message>
</context>
<context><name>QFileDialog</name>
  <message><source>&amp;Look in:</source><translation>&amp;Cari di:</translation></message>
  <message><source>Look in:</source><translation>Cari di:</translation></message>
  <message><source>File &amp;name:</source><translation>&amp;Nama berkas:</translation></message>
  <message><source>Files of &amp;type:</source><translation>&amp;Jenis berkas:</translation></message>
  <message><source>Files of type:</source><translation>Jenis berkas:</translation></message>
  <message><source>&amp;Open</source><translation>&amp;Buka</translation></message>
  <message><source>&amp;Save</source><translation>&amp;Simpan</translation></message>
  <message><source>Back</source><translation>Mundur</translation></message>
  <message><source>Go back</source><translation>Mundur</translation></message>
  <message><source>Forward</source><translation>Maju</translation></message>
  <message><source>Go forward</source><translation>Maju</translation></message>
  <message><source>Parent Directory</source><translation>Folder induk</translation></message>
  <message><source>Create New Folder</source><translation>Buat folder baru</translation></message>
  <message><source>New Folder</source><translation>Folder baru</translation></message>
  <message><source>&amp;New Folder</source><translation>Folder &amp;baru</translation></message>
  <message><source>List View</source><translation>Daftar</translation></message>
  <message><source>Detail View</source><translation>Rincian</translation></message>
  <message><source>&amp;Rename</source><translation>&amp;Ganti nama</translation></message>
  <message><source>&amp;Delete</source><translation>&amp;Hapus</translation></message>
  <message><source>Show &amp;hidden files</source><translation>&amp;Tampilkan berkas tersembunyi</translation></message>
  <message><source>Recent Places</source><translation>Tempat terakhir</translation></message>
  <message><source>%1 already exists.&#10;Do you want to replace it?</source><translation>%1 sudah ada.&#10;Ganti berkas itu?</translation></message>
  <message><source>%1&#10;File not found.&#10;Please verify the correct file name was given.</source><translation>%1&#10;Berkas tidak ditemukan.&#10;Periksa namanya.</translation></message>
</context>
<context><name>QFileSystemModel</name>
  <message><source>Name</source><translation>Nama</translation></message>
  <message><source>Size</source><translation>Ukuran</translation></message>
  <message><source>Type</source><translation>Jenis</translation></message>
  <message><source>Date Modified</source><translation>Tanggal diubah</translation></message>
  <message><source>Computer</source><translation>Komputer</translation></message>
  <message><source>My Computer</source><translation>Komputer</translation></message>
</context>
</TS>
