# frozen_string_literal: true

# A Rails app with Devise, a pepper, lockouts and soft deletes.

require 'rails'
require 'active_record/railtie'
require 'action_controller/railtie'
require 'action_mailer/railtie'
require 'devise'

# The whole app.
class Site < Rails::Application
  config.root = Dir.pwd
  config.paths['config/routes.rb'] = File.join(__dir__, 'routes.rb')
  config.eager_load = false
  config.cache_classes = true
  config.secret_key_base = 'only for tests' * 8
  config.logger = Logger.new($stdout)
  config.hosts.clear
  config.action_controller.allow_forgery_protection = false
end

Devise.setup do |config|
  require 'devise/orm/active_record'
  config.pepper = ENV.fetch('PEPPER')
  config.stretches = 12
  config.maximum_attempts = 3
end

# An account.
class User < ActiveRecord::Base
  devise :database_authenticatable, :recoverable, :rememberable, :lockable, :validatable

  def active_for_authentication?
    super && deleted_at.nil?
  end

  def send_devise_notification(kind, token = nil, *)
    File.write('link', token) if kind == :reset_password_instructions
  end
end

# Says who is signed in.
class ApplicationController < ActionController::Base
  def me
    render plain: current_user&.email
  end
end

Site.initialize!

ActiveRecord::Schema.define do
  create_table :users do |t|
    t.string :email, :encrypted_password, null: false, default: ''
    t.string :reset_password_token, :unlock_token
    t.datetime :reset_password_sent_at, :remember_created_at, :locked_at, :deleted_at
    t.integer :failed_attempts, null: false, default: 0
    t.timestamps
    t.index :email, unique: true
  end
end

%w[t@example.com other@example.com].each { |email| User.create!(email:, password: ENV.fetch('FIRST_PASSWORD')) }
Rack::Handler::WEBrick.run(Site, Host: '127.0.0.1', Port: ENV.fetch('PORT'))
